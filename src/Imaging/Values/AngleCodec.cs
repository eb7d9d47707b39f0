using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>Angles as numbers.</summary>
/// <param name="manifold">All its coordinates are angles.</param>
/// <param name="turn">One turn in the file's unit, such as 2π or 360.</param>
/// <param name="fromZero">Whether results are written from 0 to a full turn, and not around 0.</param>
internal sealed class AngleCodec(ManifoldSpec manifold, double turn, bool fromZero) : VoxelCodec(manifold)
{
    public AngleCodec(double turn, bool fromZero)
        : this(new CircleSpec(), turn, fromZero)
    {
    }

    public double Turn => turn;

    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        for (int i = 0; i < point.Length; i++)
            point[i] = Math.Clamp(Math.IEEERemainder(samples[i], turn) * (Math.Tau / turn), -Math.PI, Math.PI);
        return AreFinite(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        for (int i = 0; i < point.Length; i++)
            samples[i] = point[i] * (turn / Math.Tau) + (fromZero && point[i] < 0 ? turn : 0);
    }
}

/// <summary>The phases of complex numbers. Their magnitudes are kept; a filled voxel that had none gets 1.</summary>
internal sealed class PhaseCodec(ManifoldSpec manifold) : VoxelCodec(manifold)
{
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        bool hasData = true;
        for (int i = 0; i < point.Length; i++)
        {
            point[i] = Math.Atan2(samples[2 * i + 1], samples[2 * i]);
            hasData &= HasData(samples.Slice(2 * i, 2));
        }

        return hasData ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        for (int i = 0; i < point.Length; i++)
        {
            Span<double> number = samples.Slice(2 * i, 2);
            double magnitude = HasData(number) ? double.Hypot(number[0], number[1]) : 1;
            (double sin, double cos) = Math.SinCos(point[i]);
            (number[0], number[1]) = (magnitude * cos, magnitude * sin);
        }
    }
}
