using Microsoft.Win32.SafeHandles;

namespace Tessera.Imaging.Storage;

/// <summary>The bytes of an open file. It owns the handle.</summary>
internal sealed class FileStore(string path, SafeFileHandle handle, long initialLength) : ByteStore
{
    private readonly Lock gate = new();
    private long length = initialLength;

    /// <summary>The length when the file was opened, or the end of a later write through this handle.</summary>
    public override long Length => Volatile.Read(ref length);

    public static FileStore CreateScratch(long length, string folder, bool isSparse = false)
    {
        string path = TemporaryPath(folder);
        SafeFileHandle handle = File.OpenHandle(
            path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Delete, FileOptions.DeleteOnClose, isSparse ? 0 : length);
        // On Unix it is .NET that deletes on close, so a killed process would leave the file. It stays usable without a name.
        if (!OperatingSystem.IsWindows())
            File.Delete(path);
        RandomAccess.SetLength(handle, length);
        return new FileStore(path, handle, length);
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
        RandomAccess.Write(handle, bytes, offset);
        if (bytes.IsEmpty || offset + bytes.Length <= Length)
            return;
        lock (gate)
            Volatile.Write(ref length, Math.Max(length, offset + bytes.Length));
    }

    public override void Flush() => RandomAccess.FlushToDisk(handle);

    public override void Dispose() => handle.Dispose();
}
