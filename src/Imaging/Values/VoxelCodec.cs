using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>Translates between the samples that a file holds for a voxel and the coordinates of a point on a manifold.</summary>
internal abstract class VoxelCodec
{
    public abstract string ManifoldName { get; }

    public abstract int SampleCount { get; }

    public abstract int CoordinateCount { get; }

    /// <summary>The point means something only if the voxel is <see cref="VoxelKind.Known"/>.</summary>
    public abstract VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point);

    public abstract void Encode(ReadOnlySpan<double> point, Span<double> samples);
}
