using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Sharing;

/// <summary>Where the tiles' results go.</summary>
/// <param name="Target">The output's path.</param>
/// <param name="Lens">That through which they were read.</param>
/// <param name="ComparesTissue">Whether they are diffusion tensors, whose white matter is compared with the input's.</param>
internal sealed record Delivery(string Target, Lens Lens, bool ComparesTissue)
{
    /// <summary>The file of a <see cref="StagedResult"/>, or null if one process writes the output itself.</summary>
    public string? Staging { get; init; }

    public Int3 TileSize { get; init; }
}

/// <summary>An output after its commit. Another machine may have an older file under that path.</summary>
internal sealed record WrittenResult(string Path, ulong? Stamp)
{
    public static WrittenResult At(string path) => new(path, FileStamp.Of(new LocalStore(), path));
}

/// <summary>Of a tile's result.</summary>
/// <param name="Staged">The voxels that wait to be put into the output.</param>
/// <param name="Tissue">What became of its white matter.</param>
internal readonly record struct Receipt(long Staged, WhiteMatterChange Tissue);

/// <summary>A job's input and output, as one process has opened them. Several threads may use it at once.</summary>
/// <param name="image">It stays its owner's.</param>
/// <param name="ownOutput">The coordinator's, which alone commits it.</param>
internal sealed class JobFiles(IRestorable image, ImageOutput? ownOutput = null) : IDisposable
{
    private readonly Lock gate = new();
    private ImageOutput? opened;
    private ManifoldImage? result;
    private long bytesWritten;

    public IRestorable Image => image;

    public FileContext Context => image.Files[0].Context;

    /// <summary>The voxels that this process has read and written, in their stored size but unpacked.</summary>
    public long Traffic =>
        image.Files.Concat(result?.Files ?? []).Sum(file => file.BytesRead) + Interlocked.Read(ref bytesWritten);

    public ImageOutput OutputAt(string target) =>
        ownOutput ?? Once(ref opened, () => image.CreateOutput(new Destination(target, Context)));

    /// <summary>The output, read back after its commit.</summary>
    public ManifoldImage Read(WrittenResult written)
    {
        // A scan knows its result's frame only from the output.
        OutputAt(written.Path);
        return Once(ref result, () => FileStamp.Of(Context.Store, written.Path) == written.Stamp
            ? image.OpenResult(written.Path, Context)
            : throw new IOException($"{written.Path} is not the file that was written."));
    }

    public StagedResult StagingOf(Delivery delivery) =>
        new(Context.Store, delivery.Staging!, delivery.TileSize, OutputAt(delivery.Target).Writer.Piecewise!.Pieces);

    public Receipt Deliver(Delivery delivery, Patch tile)
    {
        (ImageOutput output, Patch patch, long staged) = (OutputAt(delivery.Target), delivery.Lens.Undo(tile), 0);
        if (delivery.Staging is null)
            output.Write(patch);
        else
            staged = StagingOf(delivery).Write(patch.Box, slot => output.Encode(patch, slot));
        CountWritten((long)patch.Points.Length * image.Files[0].Info.Type.AsFloat.NumberBytes);
        return new Receipt(staged, delivery.ComparesTissue ? WhiteMatterChange.Of(image, patch) : default);
    }

    public void CountWritten(long bytes) => Interlocked.Add(ref bytesWritten, bytes);

    public void Dispose()
    {
        opened?.Dispose();
        result?.Dispose();
    }

    private TFile Once<TFile>(ref TFile? file, Func<TFile> open) where TFile : class
    {
        lock (gate)
            return file ??= open();
    }
}
