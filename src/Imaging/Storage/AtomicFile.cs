using Microsoft.Win32.SafeHandles;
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
    private FileStream? stream;
    private bool closed;
    private Task flushing = Task.CompletedTask;

    private AtomicFile(string? target) => this.target = target;

    public string Folder => Path.GetDirectoryName(Target)!;

    private string Target =>
        target ?? throw new InvalidOperationException("Only a reserved output can be written whole.");

    /// <summary>The content, unbuffered. Closing it before <see cref="Commit"/>, as a StreamWriter would, is allowed.</summary>
    public FileStream Stream
    {
        get
        {
            lock (gate)
            {
                ObjectDisposedException.ThrowIf(closed, this);
                return stream ??= Leftovers.CreateBeside(Target);
            }
        }
    }

    /// <summary>For a destination that is not reserved, this touches nothing, and the file cannot be written.</summary>
    public static AtomicFile Reserve(Destination destination) =>
        destination.IsReserved ? Reserve(destination.Path, destination.OtherFiles) : new AtomicFile(target: null);

    /// <summary>Checks that the path can be written and is none of the run's other files. A symbolic link is written through.</summary>
    public static AtomicFile Reserve(string path, params IEnumerable<string?> otherFiles)
    {
        if (Directory.Exists(path) || Path.EndsInDirectorySeparator(path))
            throw new InputException($"{path} is a directory. Name a file to write.");
        try
        {
            if (otherFiles.FirstOrDefault(other => other is not null && RealPath.AreSame(path, other)) is { } clash)
                throw new InputException($"Writing {path} would overwrite {clash}, which this run also uses. Choose another name.");
            var file = new AtomicFile(RealPath.Of(path));
            if (!Directory.Exists(file.Folder))
                throw new InputException($"{path} cannot be written: the folder {file.Folder} does not exist. Create it first.");
            file.ProbeTarget();
            File.Create(FileStore.TemporaryPath(file.Folder), bufferSize: 0, FileOptions.DeleteOnClose).Dispose();
            return file;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            string cause = e is UnauthorizedAccessException ? "permission is denied." : e.Message;
            throw new InputException($"{path} cannot be written: {cause}\nName an ordinary file in a folder that you may write to.", e);
        }
    }

    /// <summary>Gives the content its length, and returns it for random access. Disposing of that closes it.</summary>
    public ByteStore Allocate(long length)
    {
        Stream.SetLength(length);
        return new FileStore(Target, Stream.SafeFileHandle, length);
    }

    /// <summary>Starts what has been written on its way to the disk, so that <see cref="Commit"/> has little left to wait for.</summary>
    public void FlushSoon()
    {
        lock (gate)
        {
            SafeFileHandle handle = Stream.SafeFileHandle;
            if (flushing.IsCompletedSuccessfully)
                flushing = Task.Factory.StartNew(() => RandomAccess.FlushToDisk(handle), TaskCreationOptions.LongRunning);
        }
    }

    public void Commit()
    {
        lock (gate)
        {
            FileStream written = Stream;

            // The system reports a failure of the disk only once, so an early flush may be the one that saw it.
            flushing.GetAwaiter().GetResult();
            written.Dispose();
            Publish(written.Name);
            closed = true;
        }
    }

    /// <summary>Commits a complete file on the same disk, in place of what has been written here.</summary>
    public void CommitDraft(string draft)
    {
        lock (gate)
        {
            ObjectDisposedException.ThrowIf(closed, this);
            Publish(draft);
        }

        Dispose();
    }

    public void Dispose()
    {
        lock (gate)
        {
            Task.WaitAny(flushing);
            stream?.Dispose();
            if (!closed && File.Exists(stream?.Name))
                File.Delete(stream.Name);
            closed = true;
        }
    }

    private void Publish(string complete)
    {
        // Without this, a power cut could leave the new name on incomplete content.
        using (ByteStore reopened = new LocalStore().OpenWrite(complete, create: false))
            reopened.Flush();
        File.Move(complete, Target, overwrite: true);
    }

    /// <summary>Renaming would replace a write-protected file, a pipe or a device without complaint, so they are found out here.</summary>
    private void ProbeTarget()
    {
        try
        {
            using var existing = File.OpenHandle(Target, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite);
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
