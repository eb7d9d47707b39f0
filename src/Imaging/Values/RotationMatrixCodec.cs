using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>3×3 rotation matrices, row by row, as unit quaternions (w, x, y, z).</summary>
internal sealed class RotationMatrixCodec() : VoxelCodec(new ManifoldSpec(ManifoldKind.Rotation, 4))
{
    /// <summary>The Frobenius distance from its rotation beyond which a matrix is none. A reflection is 2 or more away.</summary>
    private const double FarthestFromRotation = 0.2;

    public override string DamageCause => "are reflections (determinant −1; negate one axis) or not orthogonal";

    /// <summary>The entries of 4·q·qᵀ are sums of the matrix's. Its row with the largest diagonal entry gives q without cancellation.</summary>
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        if (!HasData(samples))
            return VoxelKind.Outside;
        ReadOnlySpan<double> m = samples;
        double wx = m[7] - m[5], wy = m[2] - m[6], wz = m[3] - m[1], xy = m[1] + m[3], xz = m[2] + m[6], yz = m[5] + m[7];
        ReadOnlySpan<double> outer =
        [
            1 + m[0] + m[4] + m[8], wx, wy, wz,
            wx, 1 + m[0] - m[4] - m[8], xy, xz,
            wy, xy, 1 - m[0] + m[4] - m[8], yz,
            wz, xz, yz, 1 - m[0] - m[4] + m[8],
        ];
        int best = 0;
        for (int i = 1; i < 4; i++)
            best = outer[5 * i] > outer[5 * best] ? i : best;
        ReadOnlySpan<double> row = outer.Slice(4 * best, 4);
        Scale(row, 1 / Math.Sqrt(Dot(row, row)), point);

        Span<double> error = stackalloc double[9];
        Encode(point, error);
        for (int i = 0; i < 9; i++)
            error[i] -= m[i];
        return Math.Sqrt(Dot(error, error)) < FarthestFromRotation ? VoxelKind.Known : VoxelKind.Damaged;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        (double w, double x, double y, double z) = (point[0], point[1], point[2], point[3]);
        ReadOnlySpan<double> half =
        [
            0.5 - y * y - z * z, x * y - w * z, x * z + w * y,
            x * y + w * z, 0.5 - x * x - z * z, y * z - w * x,
            x * z - w * y, y * z + w * x, 0.5 - x * x - y * y,
        ];
        Scale(half, 2, samples);
    }
}
