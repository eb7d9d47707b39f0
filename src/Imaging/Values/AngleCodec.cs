using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>Angles as numbers.</summary>
/// <param name="turn">2π, or 360 for degrees.</param>
/// <param name="fromZero">Whether results are written from 0 to a full turn, and not around 0.</param>
internal sealed class AngleCodec(double turn, bool fromZero) : VoxelCodec(new ManifoldSpec(ManifoldKind.Circle, 1))
{
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        point[0] = Math.Clamp(Math.IEEERemainder(samples[0], turn) * (Math.Tau / turn), -Math.PI, Math.PI);
        return AreFinite(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples) =>
        samples[0] = point[0] * (turn / Math.Tau) + (fromZero && point[0] < 0 ? turn : 0);
}

/// <summary>The phases of complex numbers. Their magnitudes are kept; a filled voxel that had none gets 1.</summary>
internal sealed class PhaseCodec() : VoxelCodec(new ManifoldSpec(ManifoldKind.Circle, 1))
{
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        point[0] = Math.Atan2(samples[1], samples[0]);
        return HasData(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        double magnitude = HasData(samples) ? double.Hypot(samples[0], samples[1]) : 1;
        (double sin, double cos) = Math.SinCos(point[0]);
        (samples[0], samples[1]) = (magnitude * cos, magnitude * sin);
    }
}
