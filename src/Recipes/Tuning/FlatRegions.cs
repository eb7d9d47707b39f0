using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Tuning;

/// <summary>Regions of exactly one value, such as padding or clipped highlights. They hold no noise.</summary>
internal static class FlatRegions
{
    /// <summary>
    /// The side of a square that is not constant by chance, nor because an image was enlarged by repeating its voxels.
    /// </summary>
    private const int Side = 5, SideInSignals = 12;

    /// <summary>
    /// For each known voxel: whether it lies in a constant square, or a few steps over equal voxels from one. With any
    /// number of steps a region would leak through coarsely quantised noise.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool[] Of(Patch patch, int width)
    {
        (Box box, double[] points) = (Box.Of(patch.Box.Size), patch.Spread(patch.Points, width));
        (bool[] isFlat, bool[] ofKnown) = (new bool[patch.Kinds.Length], new bool[patch.Points.Length / width]);
        List<Links> axes = [];
        for (int axis = 0; axis < 3; axis++)
        {
            if (box.Size[axis] == 1)
                continue;
            (int stride, int place) = (box.Distance(Int3.Unit(axis)), 0);
            var equalsPrevious = new bool[isFlat.Length];
            foreach (Int3 position in box)
            {
                equalsPrevious[place] = position[axis] > 0
                    && patch.Kinds[place] == VoxelKind.Known && patch.Kinds[place - stride] == VoxelKind.Known
                    && AreEqual(points, width * place, width * (place - stride), width);
                place++;
            }

            axes.Add(new Links(stride, equalsPrevious, box.Size[axis]));
        }

        // Where there is no room for a square, a longer line will do.
        for (int i = 0; i < axes.Count; i++)
        {
            (Links along, Links across) = (axes[i], axes[(i + 1) % axes.Count]);
            bool isThin = axes.Count == 1 || across.Length < Side;
            bool[] corners = EndsOfRuns(along, isThin ? SideInSignals : Side, null);
            corners = isThin ? corners : EndsOfRuns(across, Side, corners);
            for (int place = 0; place < isFlat.Length; place++)
                isFlat[place] |= corners[place];
        }

        if (!isFlat.AsSpan().Contains(true))
            return ofKnown;
        Spread(isFlat, axes, steps: 3 * Side);
        for (int place = 0, known = 0; place < isFlat.Length; place++)
        {
            if (patch.Kinds[place] == VoxelKind.Known)
                ofKnown[known++] = isFlat[place];
        }

        return ofKnown;
    }

    /// <summary>
    /// Marks the voxels that end a run of equal values of this length. If a selection is given, the whole run must lie
    /// in it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool[] EndsOfRuns(Links axis, int length, bool[]? among)
    {
        (int[] runs, bool[] ends) = (new int[axis.EqualsPrevious.Length], new bool[axis.EqualsPrevious.Length]);
        for (int place = 0; place < runs.Length; place++)
        {
            runs[place] = among?[place] == false ? 0 : axis.EqualsPrevious[place] ? runs[place - axis.Stride] + 1 : 1;
            ends[place] = runs[place] >= length;
        }

        return ends;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool AreEqual(double[] points, int one, int other, int width)
    {
        int equal = 0;
        while (equal < width && points[one + equal] == points[other + equal])
            equal++;
        return equal == width;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Spread(bool[] isFlat, List<Links> axes, int steps)
    {
        for (bool[] before = []; steps > 0 && !isFlat.AsSpan().SequenceEqual(before); steps--)
        {
            before = [.. isFlat];
            foreach ((int stride, bool[] equalsPrevious, _) in axes)
            {
                for (int place = stride; place < isFlat.Length; place++)
                {
                    if (equalsPrevious[place] && before[place] != before[place - stride])
                        isFlat[place] = isFlat[place - stride] = true;
                }
            }
        }
    }

    /// <summary>For each voxel, whether it equals the one before it along an axis.</summary>
    private sealed record Links(int Stride, bool[] EqualsPrevious, int Length);
}
