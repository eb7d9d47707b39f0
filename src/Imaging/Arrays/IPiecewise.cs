using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>How an output is cut, so that no two pieces share a byte or a chunk.</summary>
/// <param name="Tiling">The pieces.</param>
/// <param name="SlowestFirst">The grid's axes, as they are stored.</param>
/// <param name="Width">Samples per voxel.</param>
/// <param name="Type">How each is stored.</param>
internal sealed record PieceLayout(Tiling Tiling, int[] SlowestFirst, int Width, SampleType Type)
{
    public const int SamplesPerPiece = 1 << 21;

    private const int SamplesAtOnce = 1 << 18, ManyPieces = 8, FewCutsOfRows = 3;

    /// <summary>Whether a piece is held in memory until it is complete.</summary>
    public bool IsChunked { get; init; }

    /// <summary>The memory that writing a piece takes.</summary>
    public long WorkingBytes =>
        6L * SamplesAtOnce * sizeof(double) + (IsChunked ? 3 * Tiling.TileSize.Volume * Width * Type.NumberBytes : 0);

    /// <summary>Whether writing tile by tile would rewrite each chunk, or each row of a large file, many times.</summary>
    public bool IsCostlyIn(Tiling tiles) =>
        IsChunked ? tiles.Count > 1 : Tiling.Count > ManyPieces && tiles.Layout.Size[SlowestFirst[^1]] > FewCutsOfRows;

    /// <summary>The largest part of a box with at most so many voxels that is whole along the faster axes.</summary>
    public static Int3 Slab(Int3 size, int[] slowestFirst, long voxels)
    {
        foreach (int axis in slowestFirst)
            size = size.With(axis, (int)Math.Clamp(voxels / (size.Volume / size[axis]), 1, size[axis]));
        return size;
    }

    /// <summary>A whole array in small boxes, each of which continues the last in C order.</summary>
    public static IEnumerable<Box> InRasterOrder(ArrayInfo info, int gridRank)
    {
        var slabs = new Tiling(info.GridSize(gridRank), Slab(info.GridSize(gridRank), [0, 1, 2], SamplesAtOnce / info.SamplesPerVoxel(gridRank)));
        return Enumerable.Range(0, slabs.Count).Select(slab => slabs[slab]);
    }

    /// <summary>A piece in boxes whose samples take little memory.</summary>
    public IEnumerable<Box> SlabsOf(Box piece)
    {
        var slabs = new Tiling(piece.Size, Slab(piece.Size, SlowestFirst, SamplesAtOnce / Width));
        return Enumerable.Range(0, slabs.Count).Select(slab => slabs[slab].Shift(piece.Start));
    }
}

/// <summary>
/// A writer whose work several processes can share. Each opens the same writer, and writes some pieces into a draft.
/// One of them makes the draft, and in the end commits it. Drafts are reached through the destination's store.
/// </summary>
internal interface IPiecewise
{
    PieceLayout Pieces { get; }

    /// <summary>Whether the draft must be packed when its pieces are written.</summary>
    bool IsPacked => false;

    /// <param name="draft">A free path on the output's disk.</param>
    void BeginDraft(string draft);

    /// <summary>Takes the slabs of one piece, each once. It never creates the draft.</summary>
    ArrayWriter OpenPiece(string draft, Box piece);

    /// <summary>Makes another draft at a free path.</summary>
    void Pack(string draft, string packed, int threads, CancellationToken cancellation) =>
        throw new NotSupportedException();

    /// <summary>Has the commit take a complete draft, and nothing else that was written.</summary>
    void Adopt(string draft);
}
