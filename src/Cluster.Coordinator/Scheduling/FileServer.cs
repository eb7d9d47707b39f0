using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;

namespace Tessera.Coordinator.Scheduling;

/// <summary>
/// Answers the file requests of nodes that cannot see a job's files. It reads only the job's own files, and writes only
/// into folders that the job has made for its nodes. Several threads may use it at once.
/// </summary>
internal sealed class FileServer
{
    private volatile (string Path, bool Writes)[] allowed = [];
    private long traffic;

    public LocalStore Store { get; set; } = new();

    /// <summary>The bytes that it has read and written for nodes.</summary>
    public long Traffic => Interlocked.Read(ref traffic);

    /// <summary>Lets nodes use this file, or this folder with all that is in it.</summary>
    public void Allow(string path, bool writes = false)
    {
        // An array in a Zarr group is described by files in the folders above it.
        string full = FullPath(path);
        int group =
            writes ? -1 : full.IndexOf($".zarr{Path.DirectorySeparatorChar}", StringComparison.OrdinalIgnoreCase);
        if (path.Length > 0)
            allowed = [.. allowed, (group < 0 ? full : full[..(group + ".zarr".Length)], writes)];
    }

    public FileReply Answer(FileRequest request)
    {
        try
        {
            (byte[] bytes, StoreEntry[] entries) = CarryOut(request);
            Interlocked.Add(ref traffic, bytes.Length + request.Bytes.Length);
            return new FileReply(request.Id, "", bytes, entries);
        }
        catch (Exception failure)
        {
            return new FileReply(request.Id, failure.Message, [], []);
        }
    }

    private string FullPath(string path) => Path.TrimEndingDirectorySeparator(Store.FullPath(path));

    private (byte[] Bytes, StoreEntry[] Entries) CarryOut(FileRequest request)
    {
        // Readers look for sidecars that need not exist, so any path may be asked about.
        (FileOperation operation, string path) = (request.Operation, request.Path);
        if (operation == FileOperation.Find)
            return ([], Store.Find(path) is { } entry ? [entry] : []);
        (string full, bool reads) = (FullPath(path), operation is FileOperation.List or FileOperation.Read);
        bool Covers(string root) =>
            full == root || full.StartsWith(root + Path.DirectorySeparatorChar, StringComparison.Ordinal);
        bool describesGroup = reads && Path.GetFileName(full) is ".zgroup" or ".zattrs" or "zarr.json"
            && Array.Exists(allowed, root => Path.GetDirectoryName(root.Path) == Path.GetDirectoryName(full));
        if (!Array.Exists(allowed, root => (reads || root.Writes) && Covers(root.Path)) && !describesGroup)
            throw new UnauthorizedAccessException($"{path} is none of the files that this job lets its nodes use.");

        using ByteStore? file = operation switch
        {
            FileOperation.Read => Store.OpenRead(path),
            FileOperation.Create => Store.OpenWrite(path, create: true),
            FileOperation.Write or FileOperation.Flush => Store.OpenWrite(path, create: false),
            _ => null,
        };
        switch (operation)
        {
            case FileOperation.List:
                return ([], [.. Store.List(path)]);
            case FileOperation.Read:
                return ([.. file!.Fetch(request.Offset, new byte[request.Length])], []);
            case FileOperation.Write:
                file!.Write(request.Offset, request.Bytes);
                break;
            case FileOperation.Flush:
                file!.Flush();
                break;
            case FileOperation.CreateFolder:
                Store.CreateFolder(path);
                break;
        }

        return ([], []);
    }
}
