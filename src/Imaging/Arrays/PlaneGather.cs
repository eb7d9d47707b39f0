using System.Buffers;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// Reads a list of voxels from a strided array that has one plane for each of a voxel's samples. The stretches of a
/// plane that hold them are found once, and are then read from every plane.
/// </summary>
internal sealed class PlaneGather
{
    /// <summary>Copying this many bytes takes about as long as a system call.</summary>
    private const int LargestGap = 1 << 12;

    private const int LongestStretch = 1 << 18;

    private readonly StridedLayout layout;
    private readonly long perPlane;

    /// <summary>Equally spaced voxels. The offsets count from the start of their stretch.</summary>
    private readonly List<Run> runs = [];

    private readonly List<Stretch> stretches = [];

    public PlaneGather(StridedLayout layout, int gridRank, VoxelList voxels)
    {
        (Int3 grid, int bytes) = (layout.Info.GridSize(gridRank), layout.Info.Type.Bytes);
        (this.layout, perPlane, var places) = (layout, grid.Volume, new int[voxels.Count]);
        (long origin, long step, var steps) = (0, 1, new long[3]);
        for (int axis = 0; axis < gridRank; step *= grid[axis++])
        {
            bool isReversed = layout.Reversed?[axis] ?? false;
            (origin, steps[axis]) = isReversed ? (origin + (grid[axis] - 1) * step, -step) : (origin, step);
        }

        ReadOnlySpan<Int3> positions = voxels.Positions;
        (int gap, int longest) = (LargestGap / bytes, LongestStretch / bytes);
        for (int first = 0, end; first < positions.Length; first = end)
        {
            (long start, long least, long most) = (0, 0, 0);
            for (end = first; end < positions.Length; end++)
            {
                Int3 at = positions[end];
                long place = origin + at.X * steps[0] + at.Y * steps[1] + at.Z * steps[2];
                if (end == first)
                    start = least = most = place;
                if (place < least - gap || place > most + gap || most - least > longest)
                    break;
                (least, most, places[end]) = (Math.Min(least, place), Math.Max(most, place), (int)(place - start));
            }

            int firstRun = runs.Count;
            for (int i = first, count; i < end; i += count)
            {
                int apart = i + 1 < end ? places[i + 1] - places[i] : 1;
                for (count = 1; i + count < end && places[i + count] == places[i] + count * apart;)
                    count++;
                runs.Add(new Run(count, (int)(places[i] + start - least) * bytes, apart * bytes, i, 1));
            }

            stretches.Add(new Stretch(least, (int)(most - least + 1), firstRun..runs.Count));
        }
    }

    /// <summary>Whether the grid's axes run fastest and in their own order, before one axis of real samples.</summary>
    public static bool Suits(StridedLayout layout, int gridRank)
    {
        int[] shape = layout.Info.Shape;
        for (int axis = 0; axis < shape.Length; axis++)
        {
            if (layout.AxisAt(axis) != axis || (axis >= gridRank && layout.Reversed?[axis] == true))
                return false;
        }

        return !layout.Info.Type.IsComplex && layout.Info.ValueShape(gridRank).Length <= 1;
    }

    /// <summary>The arguments are those of <see cref="ArrayFile.Gather"/>.</summary>
    public void Read(ByteStore content, NumberCodec numbers, int[] samples, double factor, VoxelRows rows)
    {
        (int bytes, (double slope, double intercept)) = (layout.Info.Type.Bytes, layout.Scaling ?? (1, 0));
        byte[] buffer = ArrayPool<byte>.Shared.Rent(2 * LongestStretch);
        for (int row = 0; row < samples.Length; row++)
        {
            foreach (Stretch stretch in stretches)
            {
                long offset = layout.Offset + (samples[row] * perPlane + stretch.Start) * bytes;
                Span<byte> stored = content.Fetch(offset, buffer.AsSpan(0, stretch.Length * bytes));
                ReadOnlySpan<Run> own = CollectionsMarshal.AsSpan(runs)[stretch.Runs];
                numbers.Gather(own, stored, factor * slope, factor * intercept, rows[row]);
            }
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    /// <summary>Consecutive numbers of a plane, and the runs that lie among them.</summary>
    private sealed record Stretch(long Start, int Length, Range Runs);
}
