using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>The groups of a region on one tile, in raster order of their anchors, padded with absent ones to whole blocks.</summary>
internal sealed class Selection
{
    /// <summary>Lanes that move together when their slots are consecutive: the widest vector.</summary>
    public const int RunLength = 8;

    [MethodImpl(Jit.Kernel)]
    public Selection(TileGrid grid, ReadOnlySpan<int> anchors, ReadOnlySpan<int> memberDistances)
    {
        Count = anchors.Length;
        int padded = (Count + Block.Width - 1) / Block.Width * Block.Width;
        Slots = new int[memberDistances.Length][];
        IsRun = new bool[memberDistances.Length][];
        for (int member = 0; member < memberDistances.Length; member++)
        {
            int[] slots = Slots[member] = GC.AllocateUninitializedArray<int>(padded);
            int distance = memberDistances[member];
            for (int i = 0; i < anchors.Length; i++)
                slots[i] = distance == 0 ? anchors[i] : grid.SlotOf(grid.Cells[anchors[i]] + distance);
            slots.AsSpan(Count).Fill(grid.Absent);
            bool[] isRun = IsRun[member] = new bool[padded / RunLength];
            for (int run = 0, i = 0; run < isRun.Length; run++, i += RunLength)
            {
                int last = slots[i + RunLength - 1];
                isRun[run] = last - slots[i] == RunLength - 1 && !slots.AsSpan(i, RunLength).Contains(grid.Absent);
            }
        }
    }

    public int Count { get; }

    /// <summary>For each member, its slot in each group. Slots that are present ascend.</summary>
    public int[][] Slots { get; }

    /// <summary>For each member, whether each <see cref="RunLength"/> lanes lie side by side in the planes.</summary>
    public bool[][] IsRun { get; }
}
