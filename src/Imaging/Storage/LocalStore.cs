using Microsoft.Win32.SafeHandles;

namespace Tessera.Imaging.Storage;

/// <summary>The file system of this machine.</summary>
/// <param name="workingDirectory">Relative paths count from it. By default it is the process's.</param>
internal sealed class LocalStore(string? workingDirectory = null) : IStore
{
    private const FileAttributes Absent = (FileAttributes)(-1);

    public string FullPath(string path) => RealPath.Absolute(path, workingDirectory);

    public StoreEntry? Find(string path)
    {
        try
        {
            StoreEntry? entry = path.Length == 0 ? null : EntryOf(path, new FileInfo(FullPath(path)));
            return entry is { IsFolder: false } && Path.EndsInDirectorySeparator(path) ? null : entry;
        }
        catch (Exception e) when (e is ArgumentException or PathTooLongException or DirectoryNotFoundException)
        {
            // No file can have such a name.
            return null;
        }
    }

    public IEnumerable<StoreEntry> List(string folder) => Directory.EnumerateFileSystemEntries(FullPath(folder))
        .Select(child => EntryOf(Path.Combine(folder, Path.GetFileName(child)), new FileInfo(child)))
        .OfType<StoreEntry>();

    public ByteStore OpenRead(string path) => Open(path, FileMode.Open, FileAccess.Read);

    public ByteStore OpenWrite(string path, bool create) =>
        Open(path, create ? FileMode.Create : FileMode.Open, FileAccess.ReadWrite);

    public void Put(string path, ReadOnlySpan<byte> bytes)
    {
        string target = FullPath(path), temporary = FileStore.TemporaryPath(Path.GetDirectoryName(target)!);
        try
        {
            this.WriteDurably(temporary, bytes);
            File.Move(temporary, target, overwrite: true);
        }
        catch
        {
            SideFolder.Remove(temporary);
            throw;
        }
    }

    public void CreateFolder(string path) => FullDisk.Guard(path, () => Directory.CreateDirectory(FullPath(path)));

    public void Delete(string path)
    {
        if (Find(path) is not { } entry)
            return;
        try
        {
            if (entry.IsFolder)
                Directory.Delete(FullPath(path), recursive: true);
            else
                File.Delete(FullPath(path));
        }
        catch (DirectoryNotFoundException) when (Find(path) is null)
        {
            // Another process has deleted it meanwhile.
        }
    }

    private static StoreEntry? EntryOf(string path, FileInfo file)
    {
        if (file.Attributes == Absent)
            return null;

        // A broken link counts as a file that cannot be opened. Were it absent, a Zarr chunk would read as fill values.
        if (file.Attributes.HasFlag(FileAttributes.ReparsePoint) && TargetOf(file) is { } target)
            file = target;
        bool isFolder = file.Attributes.HasFlag(FileAttributes.Directory);
        return new StoreEntry(path, isFolder, isFolder ? 0 : file.Length, file.LastWriteTimeUtc.Ticks);
    }

    private static FileInfo? TargetOf(FileInfo link)
    {
        try
        {
            return new FileInfo(RealPath.Of(link.FullName)) is { Attributes: not Absent } target ? target : null;
        }
        catch (IOException)
        {
            return null;
        }
    }

    private FileStore Open(string path, FileMode mode, FileAccess access)
    {
        SafeFileHandle? handle = null;
        try
        {
            handle = File.OpenHandle(FullPath(path), mode, access, FileShare.ReadWrite | FileShare.Delete);
            return new FileStore(path, handle, RandomAccess.GetLength(handle));
        }
        catch (Exception e)
        {
            handle?.Dispose();
            if (FullDisk.Caused(e))
                throw FullDisk.At(path, e);

            // A pipe has no length, and some names are no paths.
            if (e is NotSupportedException or ArgumentException)
                throw new IOException(e.Message, e);
            throw;
        }
    }
}
