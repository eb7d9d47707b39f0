namespace Tessera.Solvers.Algorithms;

/// <summary>Connected sets of voxels, grown by joining pairs.</summary>
internal sealed class Segments(int count)
{
    private readonly int[] parents = [.. Enumerable.Range(0, count)];

    /// <summary>The first voxel of this one's segment.</summary>
    public int this[int voxel]
    {
        get
        {
            while (parents[voxel] != voxel)
                voxel = parents[voxel] = parents[parents[voxel]];
            return voxel;
        }
    }

    public void Join(int a, int b) => parents[Math.Max(this[a], this[b])] = Math.Min(this[a], this[b]);
}
