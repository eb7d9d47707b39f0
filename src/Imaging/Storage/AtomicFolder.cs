using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>A folder that appears whole or not at all, like an <see cref="AtomicFile"/>. Nothing is on disk before its first use.</summary>
internal sealed class AtomicFolder : IDisposable
{
    private readonly string path, target;
    private readonly SideFolder workshop;
    private readonly Action<string> checkReplaceable;

    private AtomicFolder(string path, Action<string> checkReplaceable)
    {
        (this.path, this.checkReplaceable, target) = (path, checkReplaceable, RealPath.OfEntry(path));
        workshop = new SideFolder(target);
    }

    /// <summary>Where the content is put together.</summary>
    public string Content => Directory.CreateDirectory(workshop["new"]).FullName;

    /// <param name="path">Where it will appear.</param>
    /// <param name="otherFiles">What it must not replace, hold, or lie in.</param>
    /// <param name="checkReplaceable">Refuses what exists at the path, unless that may be deleted.</param>
    public static AtomicFolder Reserve(string path, IEnumerable<string?> otherFiles, Action<string> checkReplaceable)
    {
        try
        {
            var folder = new AtomicFolder(path, checkReplaceable);
            if (otherFiles.FirstOrDefault(other => other is not null && (Holds(path, other) || Holds(other, path))) is { } clash)
                throw new InputException($"Writing {path} would overwrite {clash}, which this run also uses. Choose another name.");
            if (Path.GetDirectoryName(folder.target) is var parent && !Directory.Exists(parent))
                throw new InputException($"{path} cannot be written: the folder {parent} does not exist. Create it first.");
            if (Path.Exists(folder.target))
                checkReplaceable(path);
            Directory.CreateDirectory(FileStore.TemporaryPath(parent!)).Delete();
            return folder;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            throw new InputException($"{path} cannot be written: {e.Message}\nName a place in a folder that you may write to.", e);
        }
    }

    /// <param name="draft">A complete folder on the same disk, which takes the place of the content.</param>
    public void Commit(string? draft = null)
    {
        // A folder cannot be renamed over another, so the old one steps aside first.
        string content = draft ?? Content, old = workshop["old"];
        if (Path.Exists(target))
        {
            checkReplaceable(path);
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

    private static bool Holds(string outer, string inner)
    {
        for (string? place = RealPath.OfEntry(inner); place is not null; place = Path.GetDirectoryName(place))
        {
            if (RealPath.AreSame(RealPath.OfEntry(outer), place))
                return true;
        }
        return false;
    }
}
