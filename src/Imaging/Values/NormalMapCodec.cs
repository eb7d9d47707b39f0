using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>Directions in a picture, whose black to white stand for −1 to 1. Black and middle grey are the usual backgrounds, and have no data.</summary>
internal sealed class NormalMapCodec(ManifoldSpec manifold, double white = byte.MaxValue) : VoxelCodec(manifold)
{
    private readonly double middle = white / 2;
    private readonly DirectionCodec directions = new(manifold);

    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        ReadOnlySpan<double> vector = Vector(samples, stackalloc double[3]);
        return HasData(samples) && Math.Sqrt(Dot(vector, vector)) > UnitTolerance ? directions.Decode(vector, point) : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        directions.Encode(point, Vector(samples, samples));
        foreach (ref double sample in samples)
            sample = (sample + 1) * middle;
    }

    public override bool IsNormal(ReadOnlySpan<double> samples) => directions.IsNormal(Vector(samples, stackalloc double[3]));

    private Span<double> Vector(ReadOnlySpan<double> samples, Span<double> vector)
    {
        for (int i = 0; i < 3; i++)
            vector[i] = samples[i] / middle - 1;
        return vector;
    }
}
