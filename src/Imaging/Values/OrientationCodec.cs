using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>An axis in the plane, as its angle. Half a turn later it is the same axis.</summary>
/// <param name="turn">A full turn in the file's unit.</param>
/// <param name="fromZero">Whether results are written from 0 to half a turn, and not around 0.</param>
internal sealed class OrientationCodec(double turn, bool fromZero) : VoxelCodec(new AxisSpec(2))
{
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        (point[1], point[0]) = double.SinCosPi(2 * samples[0] / turn);
        return AreFinite(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        double angle = Math.IEEERemainder(Math.Atan2(point[1], point[0]) * (turn / Math.Tau), turn / 2);
        samples[0] = fromZero && angle < 0 ? angle + turn / 2 : angle;
    }
}
