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

    /// <summary>
    /// Returns each voxel's segment, from 1 in their order, or 0 if it does not count. The numbers take the place of
    /// the parents, which always come before their children, so the sets cannot be used afterwards.
    /// </summary>
    public int[] ToLabels(Func<int, bool> counts)
    {
        for (int voxel = 0, last = 0; voxel < parents.Length; voxel++)
            parents[voxel] = !counts(voxel) ? 0 : parents[voxel] == voxel ? ++last : parents[parents[voxel]];
        return parents;
    }
}
