using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Algorithms;

/// <summary>The jumps and segments of a result that comes tile by tile. It holds a byte for each voxel, and the tiles' faces.</summary>
/// <param name="size">The image's.</param>
/// <param name="manifold">That of its points.</param>
/// <param name="height">Neighbours further apart than this have a jump.</param>
internal sealed class JumpMap(Int3 size, ManifoldSpec manifold, double height) : IImageSink
{
    public const int BytesPerVoxel = sizeof(byte), BytesPerLabelledVoxel = BytesPerVoxel + sizeof(int);

    private const byte Inside = 8, JumpBits = 7;

    private readonly Box grid = Box.Of(size);
    private readonly byte[] flags = new byte[size.Volume];

    /// <summary>By the box of the voxels before a cut, and its axis: the points on either side, with NaN for none.</summary>
    private readonly Dictionary<(Box Before, int Axis), double[]?[]> cuts = [];

    public void Write(Patch patch)
    {
        SpentBuffers.ReclaimIfDue();
        (Box box, int width) = (patch.Box, manifold.Coordinates);
        double[] all = patch.Spread(patch.Points, width);
        double[] PointsIn(Box part)
        {
            var points = new double[part.Volume * width];
            foreach (Int3 position in part)
            {
                all.AsSpan(box.IndexOf(position) * width, width).CopyTo(points.AsSpan(part.IndexOf(position) * width));
                points[part.IndexOf(position) * width] += patch.Kinds[box.IndexOf(position)] == VoxelKind.Known ? 0 : double.NaN;
            }
            return points;
        }

        lock (cuts)
        {
            foreach (Int3 position in box)
                flags[grid.IndexOf(position)] |= patch.Kinds[box.IndexOf(position)] == VoxelKind.Known ? Inside : default;
            foreach (int axis in Enumerable.Range(0, 3).Where(axis => size[axis] > 1))
            {
                (Int3 step, Box first) = (Int3.Unit(axis), box.RowStarts(axis));
                (Box inner, Box last) = (box with { End = box.End - step }, first.Shift((box.Size[axis] - 1) * step));
                Mark(inner, axis, PointsIn(inner), PointsIn(inner.Shift(step)));
                Meet(last, axis, 0, PointsIn(last));
                Meet(first.Shift(-step), axis, 1, PointsIn(first));
            }
        }
    }

    /// <summary>Once all has come: bit k is set if the voxel has a jump to the next one along axis k.</summary>
    public double[] Jumps(Box box) => Read(box, voxel => flags[voxel] & JumpBits);

    /// <summary>Once all has come: each voxel's segment, from 1 in raster order, or 0 if it is outside.</summary>
    public Func<Box, double[]> Labels()
    {
        var segments = new Segments(flags.Length);
        foreach (Int3 position in grid)
        {
            for (int axis = 0, voxel = grid.IndexOf(position); axis < 3; axis++)
            {
                int next = voxel + grid.Distance(Int3.Unit(axis));
                if (position[axis] + 1 < size[axis] && (flags[voxel] & flags[next] & Inside) != 0 && (flags[voxel] >> axis & 1) == 0)
                    segments.Join(voxel, next);
            }
        }

        int[] labels = segments.ToLabels(voxel => flags[voxel] >= Inside);
        return box => Read(box, voxel => labels[voxel]);
    }

    private double[] Read(Box box, Func<int, int> value)
    {
        var values = new double[box.Volume];
        foreach (Int3 position in box)
            values[box.IndexOf(position)] = value(grid.IndexOf(position));
        return values;
    }

    private void Meet(Box before, int axis, int side, double[] points)
    {
        cuts.TryAdd((before, axis), new double[2][]);
        cuts[(before, axis)][side] = points;
        if (cuts[(before, axis)] is not [{ } near, { } far])
            return;
        Mark(before, axis, near, far);
        cuts.Remove((before, axis));
    }

    private void Mark(Box box, int axis, double[] near, double[] far)
    {
        int width = manifold.Coordinates;
        int[] edges = [.. Enumerable.Range(0, (int)box.Volume).Where(i => !double.IsNaN(near[i * width] + far[i * width]))];
        double[] Ends(double[] points)
        {
            var ends = new double[edges.Length * width];
            for (int i = 0; i < edges.Length; i++)
                Array.Copy(points, edges[i] * width, ends, i * width, width);
            return ends;
        }

        foreach ((int edge, double distance) in edges.Zip(PointArrays.Of(manifold).Distances(Ends(near), Ends(far))))
            flags[grid.IndexOf(box.PositionOf(edge))] |= (byte)(distance > height ? 1 << axis : 0);
    }
}
