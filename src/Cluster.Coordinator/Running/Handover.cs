using System.Collections.Concurrent;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Running;

/// <summary>
/// Takes the tiles' results. They go straight into the output, unless nodes write them or tiles suit the output badly: then
/// they are staged, to be put together afterwards.
/// </summary>
internal sealed class Handover(JobFiles files, Delivery delivery) : IImageSink, IDisposable
{
    /// <summary>A box may come twice.</summary>
    private readonly ConcurrentDictionary<Box, Receipt> receipts = [];

    public Delivery Delivery { get; private set; } = delivery;

    /// <summary>For the staged result and the output's drafts.</summary>
    public SideFolder Folder { get; } = new(delivery.Target);

    public long StagedVoxels => receipts.Values.Sum(receipt => receipt.Staged);

    /// <summary>Null unless the values are diffusion tensors.</summary>
    public WhiteMatterChange? WhiteMatter =>
        Delivery.ComparesTissue ? receipts.Values.Aggregate(default(WhiteMatterChange), (sum, receipt) => sum + receipt.Tissue) : null;

    /// <summary>Each epoch stages into a file of its own, so a tile of an earlier one cannot reach the output.</summary>
    public void Begin(Tiling tiling, bool nodesSeeInput)
    {
        if (files.OutputAt(Delivery.Target).Writer.Piecewise?.Pieces is not { } pieces || !StagedResult.CanHold(tiling.TileSize, pieces))
            return;
        if (!nodesSeeInput && !pieces.IsCostlyIn(tiling) && Delivery.Staging is null)
            return;
        SideFolder.Remove(Delivery.Staging);
        Delivery next = Delivery with { Staging = Folder.NewPath(), TileSize = tiling.TileSize };
        files.StagingOf(next).Create();
        Delivery = next;
    }

    public void Write(Patch patch) => Note(patch.Box, files.Deliver(Delivery, patch));

    public void Note(Box tile, Receipt receipt) => receipts[tile] = receipt;

    public void Dispose() => Folder.Dispose();
}
