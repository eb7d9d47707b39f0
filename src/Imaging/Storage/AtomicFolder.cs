namespace Tessera.Imaging.Storage;

/// <summary>A folder that appears whole or not at all, like an <see cref="AtomicFile"/>. Nothing is on disk before its first use.</summary>
internal sealed class AtomicFolder : IDisposable
{
    private readonly string path, target;
    private readonly SideFolder workshop;
    private readonly Action<string> checkReplaceable;

    private AtomicFolder(string path, string target, Action<string> checkReplaceable) =>
        (this.path, this.target, this.checkReplaceable, workshop) = (path, target, checkReplaceable, new(target));

    /// <summary>Where the content is put together.</summary>
    public string Content => FullDisk.Guard(path, () => Directory.CreateDirectory(workshop["new"]).FullName);

    /// <param name="destination">Where it will appear, and what it must not replace, hold, or lie in.</param>
    /// <param name="checkReplaceable">Refuses what exists at the path, unless that may be deleted.</param>
    public static AtomicFolder Reserve(Destination destination, Action<string> checkReplaceable)
    {
        void Probe(string target)
        {
            if (!Path.Exists(target))
                return;
            checkReplaceable(destination.Path);
            if (new DirectoryInfo(target).Attributes.HasFlag(FileAttributes.ReadOnly)
                && !OperatingSystem.IsWindows() && !Environment.IsPrivilegedProcess)
                throw new UnauthorizedAccessException();
        }

        return new AtomicFolder(destination.Path, OutputPlace.Reserve(destination, default, Probe), checkReplaceable);
    }

    /// <param name="draft">A complete folder on the same disk, which takes the place of the content.</param>
    public void Commit(string? draft = null)
    {
        // A folder cannot be renamed over another, so the old one steps aside first.
        string content = draft ?? Content, old = workshop["old"];
        if (Path.Exists(target))
        {
            checkReplaceable(path);
            Permissions.Inherit(target, content);
            Directory.Move(target, old);
        }
        try
        {
            Directory.Move(content, target);
        }
        catch when (Directory.Exists(old))
        {
            Directory.Move(old, target);
            throw;
        }
    }

    public void Dispose() => workshop.Dispose();
}
