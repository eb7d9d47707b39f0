namespace Tessera.Imaging.Storage;

/// <summary>A temporary folder beside an output, and so on its disk. Nothing is there before its first use.</summary>
/// <param name="outputs">
/// The outputs whose drafts it holds. It lies beside the first, and is private if any of them replaces something.
/// </param>
internal sealed class SideFolder(params string[] outputs) : IDisposable
{
    private readonly Lock gate = new();
    private FileStream? claim;
    private bool closed;

    /// <summary>The path of an entry in it.</summary>
    public string this[string name]
    {
        get
        {
            lock (gate)
            {
                ObjectDisposedException.ThrowIf(closed, this);
                if (claim is null)
                {
                    claim = Leftovers.CreateBeside(RealPath.Of(outputs[0]));
                    string folder = claim.Name + Leftovers.FolderEnding;
                    bool replaces = outputs.Select(RealPath.Of).Any(Path.Exists);
                    FullDisk.Guard(folder, () => Permissions.CreateFolder(folder, isPrivate: replaces));
                }

                return Path.Combine(claim.Name + Leftovers.FolderEnding, name);
            }
        }
    }

    /// <summary>One that has not been used, and cannot be guessed.</summary>
    public string NewPath() => this[Path.GetRandomFileName()];

    public static void Remove(string? entry)
    {
        try
        {
            if (Directory.Exists(entry))
                Directory.Delete(entry, recursive: true);
            else if (entry is not null)
                File.Delete(entry);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // A lost node is still writing there. It goes with the folder.
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            claim?.Dispose();
            if (!closed && claim is not null)
                Leftovers.RemoveIfAbandoned(claim.Name);
            closed = true;
        }
    }
}
