using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Lanes;

/// <summary>
/// Hands out the blocks of one thread's kernels, once, when they are constructed. The blocks live as long as this object,
/// so whoever holds a block holds its workspace too.
/// </summary>
/// <param name="rowsPerPage">How many rows it takes from the heap at a time.</param>
internal sealed unsafe class Workspace<T>(int rowsPerPage = 128) where T : unmanaged, ILanes<T>
{
    private const int CacheLine = 64;

    private readonly List<byte[]> pages = [];
    private T* next;
    private int freeRows;

    public long Bytes => pages.Sum(page => (long)page.Length);

    public Block<T> Block(int rows = 1)
    {
        if (rows > freeRows)
        {
            freeRows = Math.Max(rows, rowsPerPage);
            byte[] page = GC.AllocateArray<byte>(freeRows * Block<T>.Bundles * sizeof(T) + CacheLine, pinned: true);
            pages.Add(page);
            next = (T*)(((nint)Unsafe.AsPointer(ref page[0]) + CacheLine - 1) & -CacheLine);
        }
        var block = new Block<T>(next, rows);
        next += block.Length;
        freeRows -= rows;
        return block;
    }

    public Block<T>[] Blocks(int count, int rows)
    {
        var blocks = new Block<T>[count];
        for (int i = 0; i < count; i++)
            blocks[i] = Block(rows);
        return blocks;
    }
}
