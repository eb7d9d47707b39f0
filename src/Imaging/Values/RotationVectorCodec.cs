using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>
/// A rotation as its axis times its angle. Of the vectors for a result, the one nearest to the input's is written.
/// </summary>
/// <param name="turn">A full turn in the file's unit.</param>
internal sealed class RotationVectorCodec(double turn) : VoxelCodec(new RotationSpec())
{
    /// <summary>SciPy's name for rotation vectors, which the option for Euler angles takes too.</summary>
    public const string Name = "rotvec";

    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        double angle = Math.Sqrt(Dot(samples, samples));
        (double sin, point[0]) = double.SinCosPi(angle / turn);
        Scale(samples, angle == 0 ? 0 : sin / angle, point[1..]);
        return AreFinite(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        // All vectors of one rotation lie on its axis, whole turns apart.
        double sin = Math.Sqrt(Dot(point[1..], point[1..])), angle = Math.Atan2(sin, point[0]) * (turn / Math.PI);
        double near = sin > 0 && AreFinite(samples) ? Dot(samples, point[1..]) / sin : 0;
        Scale(point[1..], sin == 0 ? 0 : (near + Math.IEEERemainder(angle - near, turn)) / sin, samples);
    }
}
