using Tessera.Imaging.Formats.Zarr;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>A Zarr image and its output, which nodes may read and write themselves.</summary>
/// <param name="Ticket">A <see cref="StoreTicket"/> as text.</param>
/// <param name="Chunks">The chunks, on the grid.</param>
/// <param name="Output">Adopts the chunks that nodes have written.</param>
internal sealed record SharedStore(string Ticket, Tiling Chunks, ZarrWriter Output)
{
    public static SharedStore? Of(IRestorable input, IPendingOutput output)
    {
        if (input is not ManifoldImage { Array.File: ZarrFile file } image || output is not ImageOutput { Writer: ZarrWriter writer })
            return null;
        if (StoreTicket.Issue(file.Path, image.Options) is not { } ticket)
            return null;
        Int3 chunk = (file.Info with { Shape = file.Layout.ChunkShape }).GridSize(image.GridRank);
        return new SharedStore(ticket, new Tiling(image.Size, Int3.Min(chunk, image.Size)), writer);
    }

    /// <summary>Writes a result of whole chunks into the inbox of the output. Returns the chunks written, or null if it cannot be done here.</summary>
    public static long[]? Deliver(ManifoldImage image, Patch result, string inbox)
    {
        using var writer = new ZarrPartWriter(inbox, image.GridRank, (ZarrFile)image.Array.File);
        using var output = new ImageOutput(image.Array, writer, image.Codec);
        try
        {
            output.Write(result);
            output.Commit(CancellationToken.None);
            return [.. writer.Written];
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or InputException)
        {
            return null;
        }
    }

    /// <summary>Whether no chunk lies partly in the box and partly outside.</summary>
    public bool IsWholeChunks(Box box) => Enumerable.Range(0, 3).All(axis =>
        box.Start[axis] % Chunks.TileSize[axis] == 0 && (box.End[axis] % Chunks.TileSize[axis] == 0 || box.End[axis] == Chunks.GridSize[axis]));

    /// <summary>A tile size of whole chunks near the wanted one, unless that would make tiles more than twice as large.</summary>
    public Int3 Align(Int3 wanted)
    {
        Int3 aligned = Int3.Max(wanted / Chunks.TileSize, Int3.One) * Chunks.TileSize;
        return aligned.Volume <= 2 * wanted.Volume ? aligned : wanted;
    }
}
