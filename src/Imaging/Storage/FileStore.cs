using Microsoft.Win32.SafeHandles;

namespace Tessera.Imaging.Storage;

/// <summary>The bytes of an open file. It owns the handle.</summary>
internal sealed class FileStore(string path, SafeFileHandle handle, long initialLength) : ByteStore
{
    private readonly Lock gate = new();
    private long length = initialLength;

    /// <summary>The length when the file was opened, or the end of a later write through this handle.</summary>
    public override long Length => Volatile.Read(ref length);

    /// <summary>Words a full disk, for a file whose own path would mean nothing to the user.</summary>
    private Func<IOException, IOException>? WhenFull { get; init; }

    /// <param name="length">Its bytes, which are zeros.</param>
    /// <param name="folder">Where it takes its room.</param>
    /// <param name="isSparse">Whether it takes that room only as it is written.</param>
    /// <param name="whenFull">Words a full disk. Without it, the caller gets the system's own failure.</param>
    public static FileStore CreateScratch(
        long length, string folder, bool isSparse = false, Func<IOException, IOException>? whenFull = null)
    {
        whenFull ??= failure => failure;
        string path = TemporaryPath(folder);
        try
        {
            long allocated = isSparse ? 0 : length;
            SafeFileHandle handle = File.OpenHandle(
                path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete, FileOptions.DeleteOnClose, allocated);
            // On Unix it is .NET that deletes on close, so a killed process would leave the file. It stays usable
            // without a name.
            if (!OperatingSystem.IsWindows())
                File.Delete(path);
            RandomAccess.SetLength(handle, length);
            return new FileStore(path, handle, length) { WhenFull = whenFull };
        }
        catch (IOException failure) when (FullDisk.Caused(failure))
        {
            throw whenFull(failure);
        }
    }

    public static string TemporaryPath(string folder) => Path.Combine(folder, $".tessera-{Path.GetRandomFileName()}.tmp");

    public override Span<byte> Fetch(long offset, Span<byte> buffer)
    {
        for (int done = 0; done < buffer.Length;)
        {
            int count = RandomAccess.Read(handle, buffer[done..], offset + done);
            if (count == 0)
                throw new EndOfStreamException($"{path} became shorter while it was being read.");
            done += count;
        }
        return buffer;
    }

    public override void Write(long offset, ReadOnlySpan<byte> bytes)
    {
        try
        {
            RandomAccess.Write(handle, bytes, offset);
        }
        catch (IOException failure) when (FullDisk.Caused(failure))
        {
            throw WhenFull?.Invoke(failure) ?? FullDisk.At(path, failure);
        }

        if (bytes.IsEmpty || offset + bytes.Length <= Length)
            return;
        lock (gate)
            Volatile.Write(ref length, Math.Max(length, offset + bytes.Length));
    }

    /// <summary>A network file system may report a full disk only now.</summary>
    public override void Flush() => FullDisk.Guard(path, () => RandomAccess.FlushToDisk(handle));

    public override void Dispose() => handle.Dispose();
}
