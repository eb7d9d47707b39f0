using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>A range of a file, and the runs of wanted numbers in it. Their offsets count from its start.</summary>
internal readonly record struct Block(long Offset, int Length, IEnumerable<Run> Runs)
{
    /// <summary>Its bytes: the store's own if they are in memory, and otherwise read into the buffer.</summary>
    public Span<byte> In(ByteStore store, byte[] buffer) =>
        store.InMemory.IsEmpty ? store.Fetch(Offset, buffer.AsSpan(0, Length)) : store.InMemory.Slice((int)Offset, Length);
}

/// <summary>Covers a box of a strided array with few blocks of bounded size. A block spans small gaps, to save system calls.</summary>
internal static class BoxBlocks
{
    public const int LargestBlock = 1 << 20;

    /// <summary>Copying this much takes about as long as a few system calls.</summary>
    public const int LargestGap = 1 << 15;

    /// <summary>If the bytes are in memory, one block covers all, so that a run takes whole voxels however far their numbers lie apart.</summary>
    public static IEnumerable<Block> Cover(
        StridedLayout layout, int gridRank, Box box, bool isInMemory, int largestGap = LargestGap) =>
        box.Volume == 0 ? [] : Cover(layout, Hyperslab.Of(layout.Info, gridRank, box), isInMemory, largestGap);

    /// <summary>The same for any part of the array.</summary>
    public static IEnumerable<Block> Cover(
        StridedLayout layout, Hyperslab part, bool isInMemory, int largestGap = LargestGap)
    {
        (long start, int firstIndex, Axis[] axes) = AxesFastestFirst(layout, part);
        return Cover(start, firstIndex, axes, isInMemory, largestGap);
    }

    /// <summary>From the first number's offset and index, and the axes from the parts of an element on.</summary>
    public static IEnumerable<Block> Cover(
        long start, int firstIndex, Axis[] axes, bool isInMemory, int largestGap = LargestGap)
    {
        // A block holds the axes before `cut` whole, and `steps` steps along `cut`.
        int cut = 0, steps;
        long extent = axes[0].OffsetStep;
        while ((steps = isInMemory ? axes[cut].Count : StepsThatFit(axes[cut], extent, largestGap)) == axes[cut].Count && cut < axes.Length - 1)
            extent += axes[cut++].Reach;

        foreach ((long offset, int index) in Places(axes[(cut + 1)..]))
        {
            for (int done = 0; done < axes[cut].Count; done += steps)
            {
                Axis part = axes[cut] with { Count = Math.Min(steps, axes[cut].Count - done) };
                yield return new Block(
                    start + offset + done * part.OffsetStep,
                    (int)(extent + part.Reach),
                    Runs([.. axes[..cut], part], firstIndex + index + done * part.IndexStep));
            }
        }
    }

    private static (long Start, int FirstIndex, Axis[] Axes) AxesFastestFirst(StridedLayout layout, Hyperslab part)
    {
        (int[] shape, SampleType type) = layout.Info;
        var axes = new Axis[shape.Length];
        for (int axis = shape.Length - 1, indexStep = type.Parts; axis >= 0; indexStep *= axes[axis--].Count)
            axes[axis] = new Axis(part.Size[axis], 0, indexStep) { IsWithinVoxel = axis >= part.GridRank };

        List<Axis> sorted = [new Axis(type.Parts, type.NumberBytes, 1) { IsWithinVoxel = true }];
        long start = layout.Offset, offsetStep = type.Bytes;
        int firstIndex = 0;
        for (int i = 0; i < shape.Length; i++)
        {
            int axis = layout.AxisAt(i);
            bool isReversed = layout.Reversed?[axis] ?? false;
            start += (isReversed ? shape[axis] - part.Start[axis] - part.Size[axis] : part.Start[axis]) * offsetStep;
            if (isReversed)
            {
                firstIndex += (axes[axis].Count - 1) * axes[axis].IndexStep;
                axes[axis] = axes[axis] with { IndexStep = -axes[axis].IndexStep };
            }

            Append(sorted, axes[axis] with { OffsetStep = offsetStep });
            offsetStep *= shape[axis];
        }
        return (start, firstIndex, [.. sorted]);
    }

    /// <summary>Adds the next slower axis, unless it has one step or continues the last.</summary>
    public static void Append(List<Axis> axes, Axis next)
    {
        if (axes[^1].IsContinuedBy(next))
            axes[^1] = axes[^1] with { Count = axes[^1].Count * next.Count };
        else if (next.Count > 1)
            axes.Add(next);
    }

    private static int StepsThatFit(Axis axis, long extent, int largestGap) =>
        axis.OffsetStep - extent > largestGap ? 1 : (int)Math.Min(axis.Count, (LargestBlock - extent) / axis.OffsetStep + 1);

    /// <summary>Runs go along the longest axis, so that there are few of them, and take in the numbers that belong side by side.</summary>
    public static IEnumerable<Run> Runs(Axis[] axes, int firstIndex)
    {
        Axis deep = new(1, 0, 1);
        int longest = 0;
        for (int i = 0; i < axes.Length; i++)
        {
            if (axes[i] is { IsWithinVoxel: true, IndexStep: 1, Count: > 1 })
                (deep, axes[i]) = (axes[i], axes[i] with { Count = 1 });
            longest = axes[i].Count > axes[longest].Count ? i : longest;
        }

        Axis along = axes[longest];
        axes[longest] = along with { Count = 1 };
        var run = new Run(along.Count, 0, (int)along.OffsetStep, 0, along.IndexStep) { Depth = deep.Count, DepthStep = (int)deep.OffsetStep };
        foreach ((long offset, int index) in Places(axes))
            yield return run with { Offset = (int)offset, Index = firstIndex + index };
    }

    /// <summary>Every combination of steps along the axes, counted like an odometer.</summary>
    private static IEnumerable<(long Offset, int Index)> Places(Axis[] axes)
    {
        var steps = new int[axes.Length];
        long offset = 0;
        for (int index = 0; ;)
        {
            yield return (offset, index);
            int i = 0;
            for (; i < axes.Length && ++steps[i] == axes[i].Count; i++)
            {
                steps[i] = 0;
                offset -= axes[i].Reach;
                index -= (axes[i].Count - 1) * axes[i].IndexStep;
            }
            if (i == axes.Length)
                yield break;
            offset += axes[i].OffsetStep;
            index += axes[i].IndexStep;
        }
    }

    /// <summary>An axis of the box: its length, and how far one step moves in the file and among the box's samples.</summary>
    internal readonly record struct Axis(int Count, long OffsetStep, int IndexStep)
    {
        public bool IsWithinVoxel { get; init; }

        public long Reach => (Count - 1) * OffsetStep;

        /// <summary>Whether two axes of a voxel are as good as one.</summary>
        public bool IsContinuedBy(Axis next) =>
            IsWithinVoxel && next.IsWithinVoxel && next.OffsetStep == Count * OffsetStep && next.IndexStep == Count * IndexStep;
    }
}
