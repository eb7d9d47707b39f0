using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Grids;

/// <summary>Some voxels of a box, in any order.</summary>
/// <param name="box">The box that holds them.</param>
/// <param name="positions">The voxels' positions in the image, at the start of the array.</param>
/// <param name="count">How many they are.</param>
internal sealed class VoxelList(Box box, Int3[] positions, int count)
{
    public Box Box => box;

    public int Count => count;

    public ReadOnlySpan<Int3> Positions => positions.AsSpan(0, count);

    public static VoxelList OfKnown(Patch patch)
    {
        (var known, int count, int voxel) = (new Int3[patch.Kinds.AsSpan().Count(VoxelKind.Known)], 0, 0);
        foreach (Int3 position in patch.Box)
        {
            if (patch.Kinds[voxel++] == VoxelKind.Known)
                known[count++] = position;
        }

        return new VoxelList(patch.Box, known, count);
    }

    /// <summary>The place of one of them in the box's raster order.</summary>
    [MethodImpl(Jit.Inline)]
    public int IndexInBox(int voxel) => box.IndexOf(positions[voxel]);

    /// <summary>The list of only these, whose numbers must ascend.</summary>
    public VoxelList Keep(ReadOnlySpan<int> kept)
    {
        if (kept.Length == count)
            return this;
        var some = new Int3[kept.Length];
        for (int i = 0; i < some.Length; i++)
            some[i] = positions[kept[i]];
        return new VoxelList(box, some, some.Length);
    }
}
