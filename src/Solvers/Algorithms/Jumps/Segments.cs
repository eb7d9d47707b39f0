using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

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

    /// <summary>
    /// For each voxel of a whole image: bit k set if it has a jump to the next voxel along axis k; and its segment's number,
    /// from 1 in raster order, or 0 if it is outside.
    /// </summary>
    public static (double[] Jumps, double[] Labels) Of(Patch image, ManifoldSpec manifold, double jumpHeight)
    {
        (int width, int known, int labelled) = (manifold.Coordinates, 0, 0);
        int[] starts = Array.ConvertAll(image.Kinds, kind => kind == VoxelKind.Known ? width * known++ : -1);
        (Segments segments, double[] jumps, double[] labels) = (new(starts.Length), new double[starts.Length], new double[starts.Length]);
        for (int axis = 0; axis < 3; axis++)
        {
            int stride = image.Box.Distance(Int3.Unit(axis));
            int[] edges = [.. Enumerable.Range(0, starts.Length)
                .Where(i => starts[i] >= 0 && image.Box.Contains(image.Box.PositionOf(i) + Int3.Unit(axis)) && starts[i + stride] >= 0)];
            double[] Ends(int shift) => [.. edges.SelectMany(i => new ArraySegment<double>(image.Points, starts[i + shift], width))];
            foreach ((int voxel, double distance) in edges.Zip(PointArrays.Of(manifold).Distances(Ends(0), Ends(stride))))
            {
                if (distance > jumpHeight)
                    jumps[voxel] += 1 << axis;
                else
                    segments.Join(voxel, voxel + stride);
            }
        }

        for (int voxel = 0; voxel < labels.Length; voxel++)
            labels[voxel] = starts[voxel] < 0 ? 0 : segments[voxel] == voxel ? ++labelled : labels[segments[voxel]];
        return (jumps, labels);
    }

    public void Join(int a, int b) => parents[Math.Max(this[a], this[b])] = Math.Min(this[a], this[b]);
}
