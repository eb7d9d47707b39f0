using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>
/// Directions in a picture, whose black to white stand for −1 to 1. Black, middle grey and white are the usual
/// backgrounds, and have no data.
/// </summary>
/// <param name="manifold">Directions or axes.</param>
/// <param name="white">The level of full intensity.</param>
/// <param name="lacksBlue">Whether the third channel holds nothing, so that z is the root of 1 − x² − y².</param>
internal sealed class NormalMapCodec(ManifoldSpec manifold, double white = byte.MaxValue, bool lacksBlue = false)
    : VoxelCodec(manifold)
{
    private readonly double middle = white / 2;
    private readonly DirectionCodec directions = new(manifold);

    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        ReadOnlySpan<double> vector = Vector(samples, stackalloc double[3]);
        bool isWhite = Math.Min(samples[0], Math.Min(samples[1], samples[2])) >= (1 - UnitTolerance) * white;
        return HasData(samples) && !isWhite && Math.Sqrt(Dot(vector, vector)) > UnitTolerance
            ? directions.Decode(vector, point)
            : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        Span<double> vector = Vector(samples, stackalloc double[3]);
        directions.Encode(point, vector);
        for (int i = 0; i < (lacksBlue ? 2 : 3); i++)
            samples[i] = (vector[i] + 1) * middle;
    }

    public override bool IsNormal(ReadOnlySpan<double> samples) => directions.IsNormal(Vector(samples, stackalloc double[3]));

    private Span<double> Vector(ReadOnlySpan<double> samples, Span<double> vector)
    {
        for (int i = 0; i < 3; i++)
            vector[i] = samples[i] / middle - 1;
        if (lacksBlue)
            vector[2] = Math.Sqrt(Math.Max(0, 1 - Dot(vector[..2], vector[..2])));
        return vector;
    }
}
