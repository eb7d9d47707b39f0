using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Tuning;

/// <summary>Regions of exactly one value, such as padding or clipped highlights. They hold no noise.</summary>
internal static class FlatRegions
{
    /// <summary>
    /// The side of a cube that is not constant by chance, nor because an image was enlarged by repeating its voxels.
    /// </summary>
    private const int Side = 5, SideInSignals = 12;

    /// <summary>
    /// For each known voxel: whether it lies in a constant cube, or a few steps over equal voxels from one. With any
    /// number of steps a region would leak through coarsely quantised noise.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool[] Of(Patch patch, int width)
    {
        (Box box, double[] points) = (Box.Of(patch.Box.Size), patch.Spread(patch.Points, width));
        int axes = Sample.AxisCount(box.Size), side = axes > 1 ? Side : SideInSignals;
        var isFlat = new bool[patch.Kinds.Length];
        for (int place = 0; place < isFlat.Length; place++)
            isFlat[place] = patch.Kinds[place] == VoxelKind.Known;

        // One axis after another leaves the last corner of each constant cube.
        var links = new (int Stride, bool[] EqualsPrevious)[3];
        for (int axis = 0; axis < 3; axis++)
        {
            (int stride, int needed) = (box.Distance(Int3.Unit(axis)), Math.Min(side, box.Size[axis]));
            (bool[] equalsPrevious, int[] runs, int place) = (new bool[isFlat.Length], new int[isFlat.Length], 0);
            foreach (Int3 position in box)
            {
                equalsPrevious[place] = position[axis] > 0
                    && patch.Kinds[place] == VoxelKind.Known && patch.Kinds[place - stride] == VoxelKind.Known
                    && AreEqual(points, width * place, width * (place - stride), width);
                runs[place] = !isFlat[place] ? 0 : equalsPrevious[place] ? runs[place - stride] + 1 : 1;
                isFlat[place] = runs[place++] >= needed;
            }

            links[axis] = (stride, equalsPrevious);
            if (!isFlat.AsSpan().Contains(true))
                return new bool[patch.Points.Length / width];
        }

        Spread(isFlat, links, steps: side * (axes + 1));
        var ofKnown = new bool[patch.Points.Length / width];
        for (int place = 0, known = 0; place < isFlat.Length; place++)
        {
            if (patch.Kinds[place] == VoxelKind.Known)
                ofKnown[known++] = isFlat[place];
        }

        return ofKnown;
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
    private static void Spread(bool[] isFlat, (int Stride, bool[] EqualsPrevious)[] links, int steps)
    {
        for (bool[] before = []; steps > 0 && !isFlat.AsSpan().SequenceEqual(before); steps--)
        {
            before = [.. isFlat];
            foreach ((int stride, bool[] equalsPrevious) in links)
            {
                for (int place = stride; place < isFlat.Length; place++)
                {
                    if (equalsPrevious[place] && before[place] != before[place - stride])
                        isFlat[place] = isFlat[place - stride] = true;
                }
            }
        }
    }
}
