using Microsoft.Win32.SafeHandles;
using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>The bytes of an open file. It owns the handle.</summary>
internal sealed class FileStore(string path, SafeFileHandle handle, long length, bool isInput = false) : ByteStore
{
    public override long Length => length;

    public override bool IsInput => isInput;

    public static FileStore OpenInput(string path)
    {
        if (Directory.Exists(path))
            throw new InputException($"{path} is a directory. Name a file.");
        SafeFileHandle? handle = null;
        try
        {
            handle = File.OpenHandle(path);
            return new FileStore(path, handle, RandomAccess.GetLength(handle), isInput: true);
        }
        catch (Exception e) when (e is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new InputException($"{path} does not exist. Check the name and the folder.", e);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            handle?.Dispose();
            throw new InputException($"{path} cannot be read: {e.Message}\nName an ordinary file that you may read.", e);
        }
    }

    /// <summary>A file that another process has made, and that others may be using.</summary>
    public static FileStore OpenShared(string path, FileAccess access)
    {
        SafeFileHandle handle = File.OpenHandle(path, FileMode.Open, access, FileShare.ReadWrite | FileShare.Delete);
        return new FileStore(path, handle, RandomAccess.GetLength(handle));
    }

    /// <summary>Zeros that take no room yet.</summary>
    public static void CreateSparse(string path, long length)
    {
        using SafeFileHandle handle = File.OpenHandle(path, FileMode.CreateNew, FileAccess.Write);
        RandomAccess.SetLength(handle, length);
    }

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
                throw new InputException($"{path} became shorter while it was being read. Run again when nothing is writing to it.");
            done += count;
        }
        return buffer;
    }

    public override void Write(long offset, ReadOnlySpan<byte> bytes) => RandomAccess.Write(handle, bytes, offset);

    public void Flush() => RandomAccess.FlushToDisk(handle);

    public override void Dispose() => handle.Dispose();
}
