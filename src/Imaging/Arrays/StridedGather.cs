using System.Buffers;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// Reads a list of voxels from a strided array whose grid is stored with its first axis running fastest. The stretches
/// of the file that hold them are found once. If each of a voxel's samples has a plane of its own, the same stretches
/// are read from every plane.
/// </summary>
internal sealed class StridedGather
{
    /// <summary>Copying this many bytes takes about as long as a system call.</summary>
    private const int LargestGap = 1 << 12;

    private const int LongestStretch = 1 << 18;

    private readonly StridedLayout layout;

    /// <summary>The numbers from one of a voxel's samples to the next, and from one voxel to the next.</summary>
    private readonly long sampleStep, voxelStep;

    /// <summary>Equally spaced voxels. The offsets count from the start of their stretch.</summary>
    private readonly List<Run> runs = [];

    private readonly List<Stretch> stretches = [];

    public StridedGather(StridedLayout layout, int gridRank, VoxelList voxels)
    {
        (Int3 grid, int bytes) = (layout.Info.GridSize(gridRank), layout.Info.Type.Bytes);
        (this.layout, var places) = (layout, new int[voxels.Count]);
        (sampleStep, voxelStep) = IsInterleaved(layout, gridRank)
            ? (1, layout.Info.SamplesPerVoxel(gridRank))
            : (grid.Volume, 1);
        (long origin, long step, var steps) = (0, voxelStep, new long[3]);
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
                if (place < least - voxelStep - gap
                    || place > most + voxelStep + gap || most - least > longest)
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

            stretches.Add(new Stretch(least, (int)(most - least + voxelStep), firstRun..runs.Count));
        }
    }

    /// <summary>
    /// Whether the grid's axes run in their own order, all before or all after one axis of real samples.
    /// </summary>
    public static bool Suits(StridedLayout layout, int gridRank)
    {
        ArrayInfo info = layout.Info;
        bool isInterleaved = IsInterleaved(layout, gridRank);
        for (int axis = 0; axis < info.Shape.Length; axis++)
        {
            bool isMisplaced = axis < gridRank
                ? layout.AxisAt(axis + (isInterleaved ? 1 : 0)) != axis
                : layout.Reversed?[axis] == true;
            if (isMisplaced)
                return false;
        }

        return !info.Type.IsComplex && info.ValueShape(gridRank).Length <= 1
            && (!isInterleaved || info.Shape[layout.AxisAt(0)] == info.SamplesPerVoxel(gridRank));
    }

    /// <summary>The arguments are those of <see cref="ArrayFile.Gather"/>.</summary>
    public void Read(ByteStore content, NumberCodec numbers, int[] samples, double factor, VoxelRows rows)
    {
        (int bytes, (double slope, double intercept)) = (layout.Info.Type.Bytes, layout.Scaling ?? (1, 0));
        byte[] buffer = ArrayPool<byte>.Shared.Rent(2 * (LongestStretch + (int)voxelStep * bytes));
        Span<byte> Fetch(Stretch stretch, long shift) =>
            content.Fetch(layout.Offset + (stretch.Start + shift) * bytes, buffer.AsSpan(0, stretch.Length * bytes));
        foreach (Stretch stretch in stretches)
        {
            ReadOnlySpan<Run> own = CollectionsMarshal.AsSpan(runs)[stretch.Runs];
            Span<byte> voxels = voxelStep > 1 ? Fetch(stretch, 0) : [];
            for (int row = 0; row < samples.Length; row++)
            {
                Span<byte> stored =
                    voxelStep > 1 ? voxels[(samples[row] * bytes)..] : Fetch(stretch, samples[row] * sampleStep);
                numbers.Gather(own, stored, factor * slope, factor * intercept, rows[row]);
            }
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    private static bool IsInterleaved(StridedLayout layout, int gridRank) => layout.AxisAt(0) >= gridRank;

    /// <summary>Consecutive numbers of the file, and the runs that lie among them.</summary>
    private sealed record Stretch(long Start, int Length, Range Runs);
}
