using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Checkpoints;

/// <summary>
/// One node's file of a checkpoint. Each tile hands its state to it from its compute thread, and goes on with its round
/// while the file reaches the disk.
/// </summary>
/// <param name="path">The file.</param>
/// <param name="store">Gives the store, on a thread that may wait for it.</param>
/// <param name="tiles">How many tiles will be saved.</param>
/// <param name="onDisk">Runs something on a thread that may wait for the disk.</param>
/// <param name="done">Is told once when the file is complete, or has failed.</param>
internal sealed class CheckpointWriter(
    string path, Func<IStore> store, int tiles, Action<Action> onDisk, Action<TilesSaved> done) : IDisposable
{
    /// <summary>Flushing in steps spreads the wait for the disk, which could otherwise pass for a hang.</summary>
    private const long BytesPerFlush = 256 << 20;

    private readonly Lock gate = new(), opening = new();
    private readonly List<TileSection> sections = [];
    private ByteStore? file;
    private volatile string? error;
    private long end;
    private int stepsDue = tiles, stepsDone;

    /// <summary>The number of tiles that were saved and of flushes that were made since the last call.</summary>
    public int TakeProgress() => Interlocked.Exchange(ref stepsDone, 0);

    public void Save(Tile tile) => Step(() =>
    {
        TileSection section = TileSection.Save(tile, Open(), length => Interlocked.Add(ref end, length) - length);
        lock (gate)
            sections.Add(section);
        if ((section.Offset + section.Length) / BytesPerFlush == section.Offset / BytesPerFlush)
            return;
        Interlocked.Increment(ref stepsDue);
        onDisk(() => Step(Open().Flush));
    });

    public void Dispose()
    {
        error ??= "The file was given up.";
        lock (opening)
            file?.Dispose();
    }

    private ByteStore Open()
    {
        lock (opening)
            return file ??= error is null ? store().OpenWrite(path, create: true) : throw new IOException(error);
    }

    private void Step(Action step)
    {
        Attempt(step);
        Interlocked.Increment(ref stepsDone);
        if (Interlocked.Decrement(ref stepsDue) == 0)
            onDisk(Finish);
    }

    private void Finish()
    {
        CheckpointFile? saved = null;
        Attempt(() => saved = FileIndex.Append(Open(), path, [.. sections]));
        var reply = new TilesSaved(saved, error);
        Dispose();
        done(reply);
    }

    private void Attempt(Action step)
    {
        try
        {
            if (error is null)
                step();
        }
        catch (Exception failure)
        {
            error ??= failure.Message;
        }
    }
}
