using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>Plain numbers. Zero is data.</summary>
internal sealed class EuclideanCodec(int size) : VoxelCodec(new ManifoldSpec(ManifoldKind.Euclidean, size))
{
    public override bool IsLossless => true;

    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        samples.CopyTo(point);
        return AreFinite(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    public override void Encode(ReadOnlySpan<double> point, Span<double> samples) => point.CopyTo(samples);
}
