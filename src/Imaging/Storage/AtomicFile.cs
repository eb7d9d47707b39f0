using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>
/// An output that appears whole or not at all: it is written under a temporary name beside its place and renamed by
/// <see cref="Commit"/>. Nothing is on disk before the first use of <see cref="Stream"/>, so a run killed earlier leaves nothing.
/// </summary>
internal sealed class AtomicFile : IDisposable
{
    private readonly Lock gate = new();
    private readonly string? target;
    private FileStream? draft;
    private StoreStream? stream;
    private bool closed;
    private Task flushing = Task.CompletedTask;

    private AtomicFile(string? target) => this.target = target;

    private string Target =>
        target ?? throw new InvalidOperationException("Only a reserved output can be written whole.");

    /// <summary>The content, unbuffered. Closing it before <see cref="Commit"/>, as a StreamWriter would, is allowed.</summary>
    public Stream Stream
    {
        get
        {
            lock (gate)
            {
                ByteStore bytes = Bytes(length: 0);
                return stream ??= new StoreStream(bytes);
            }
        }
    }

    private FileStream Draft
    {
        get
        {
            lock (gate)
            {
                ObjectDisposedException.ThrowIf(closed, this);
                return draft ??= Leftovers.CreateBeside(Target);
            }
        }
    }

    /// <summary>For a destination that is not reserved, this touches nothing, and the file cannot be written.</summary>
    public static AtomicFile Reserve(Destination destination, Footprint size = default)
    {
        if (!destination.IsReserved)
            return new AtomicFile(target: null);
        if (Path.EndsInDirectorySeparator(destination.Path) || new LocalStore().IsFolder(destination.Path))
            throw new InputException($"{destination.Path} is a directory. Name a file to write.");
        return new AtomicFile(OutputPlace.Reserve(destination, size, ProbeTarget));
    }

    /// <summary>
    /// Checks that the path can be written and is none of the run's other files. A symbolic link is written through.
    /// </summary>
    public static AtomicFile Reserve(string path, params IEnumerable<string?> otherFiles) =>
        Reserve(new Destination(path, FileContext.Local, otherFiles));

    /// <summary>Gives the content its length, and returns it for random access. Disposing of that closes it.</summary>
    public ByteStore Allocate(long length)
    {
        FullDisk.Guard(Target, () => Draft.SetLength(length));
        return Bytes(length);
    }

    /// <summary>Room for the content before it is packed: in memory if it is small, and else beside the file.</summary>
    public ByteStore TakeScratch(long length, FileContext context) => context.OnDisk(length) == 0
        ? context.Take(length)
        : FileStore.CreateScratch(length, Path.GetDirectoryName(Target)!, whenFull: e => FullDisk.At(Target, e));

    /// <summary>Starts what has been written on its way to the disk, so that <see cref="Commit"/> has little left to wait for.</summary>
    public void FlushSoon()
    {
        lock (gate)
        {
            ByteStore written = Bytes(length: 0);
            if (flushing.IsCompletedSuccessfully)
                flushing = Task.Factory.StartNew(written.Flush, TaskCreationOptions.LongRunning);
        }
    }

    /// <summary>Lets a library write the content, and throws a failed write as it was, and not reworded.</summary>
    public void WriteWith(Action<Stream> library)
    {
        try
        {
            library(Stream);
        }
        catch when (stream?.WriteFailure is not null)
        {
            throw stream.WriteFailure;
        }
    }

    public void Commit()
    {
        lock (gate)
        {
            FileStream written = Draft;
            if (stream?.WriteFailure is { } failure)
                throw failure;

            // The system reports a failure of the disk only once, so an early flush may be the one that saw it.
            flushing.GetAwaiter().GetResult();
            written.Dispose();
            Publish(written.Name);
            closed = true;
        }
    }

    /// <summary>Commits a complete file on the same disk, in place of what has been written here.</summary>
    public void CommitDraft(string complete)
    {
        lock (gate)
        {
            ObjectDisposedException.ThrowIf(closed, this);
            Publish(complete);
        }

        Dispose();
    }

    public void Dispose()
    {
        lock (gate)
        {
            Task.WaitAny(flushing);
            stream?.Dispose();
            draft?.Dispose();
            if (!closed && File.Exists(draft?.Name))
                File.Delete(draft.Name);
            closed = true;
        }
    }

    private void Publish(string complete)
    {
        // Without this, a power cut could leave the new name on incomplete content.
        using (ByteStore reopened = new LocalStore().OpenWrite(complete, create: false))
            reopened.Flush();
        Permissions.Inherit(Target, complete);
        FullDisk.Guard(Target, () => File.Move(complete, Target, overwrite: true));
    }

    private FileStore Bytes(long length) => new(Target, Draft.SafeFileHandle, length);

    /// <summary>Renaming would replace a write-protected file, a pipe or a device without complaint, so they are found out here.</summary>
    private static void ProbeTarget(string target)
    {
        try
        {
            using var existing = File.OpenHandle(target, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
            // A pipe has no length. A device has length 0 and cannot be truncated.
            if (RandomAccess.GetLength(existing) == 0)
                RandomAccess.SetLength(existing, 0);
        }
        catch (FileNotFoundException)
        {
            // There is nothing to replace.
        }
    }
}
