using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>The groups of a region on one tile, in raster order of their anchors, padded with absent ones to whole blocks.</summary>
internal sealed class Selection
{
    /// <summary>Lanes that move together when their slots are consecutive: the widest vector.</summary>
    public const int RunLength = 8;

    /// <param name="grid">The tile's.</param>
    /// <param name="count">Of the groups.</param>
    /// <param name="members">In each.</param>
    /// <param name="fill">Writes one member's slot in each group.</param>
    [MethodImpl(Jit.Kernel)]
    public Selection(TileGrid grid, int count, int members, Action<int, int[]> fill)
    {
        int padded = (count + Block.Width - 1) / Block.Width * Block.Width;
        (Count, Slots, IsRun) = (count, new int[members][], new bool[members][]);
        for (int member = 0; member < members; member++)
        {
            int[] slots = Slots[member] = GC.AllocateUninitializedArray<int>(padded);
            fill(member, slots);
            slots.AsSpan(count).Fill(grid.Absent);
            bool[] isRun = IsRun[member] = new bool[padded / RunLength];
            for (int run = 0, i = 0; run < isRun.Length; run++, i += RunLength)
                isRun[run] = slots[i] + RunLength <= grid.Absent && Vector256.Create(slots, i) == Vector256.CreateSequence(slots[i], 1);
        }
    }

    public int Count { get; }

    /// <summary>For each member, its slot in each group.</summary>
    public int[][] Slots { get; }

    /// <summary>For each member, whether each <see cref="RunLength"/> lanes lie side by side in the planes.</summary>
    public bool[][] IsRun { get; }
}
