using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>A folder that appears whole or not at all, like an <see cref="AtomicFile"/>. Nothing is on disk before its first use.</summary>
internal sealed class AtomicFolder : IDisposable
{
    private readonly string path, target, workshop;
    private readonly Action<string> checkReplaceable;

    private AtomicFolder(string path, Action<string> checkReplaceable)
    {
        (this.path, this.checkReplaceable, target) = (path, checkReplaceable, Real(path));
        workshop = FileStore.TemporaryPath(Path.GetDirectoryName(target) ?? target);
    }

    /// <summary>Where the content is put together.</summary>
    public string Content => Directory.CreateDirectory(Path.Combine(workshop, "new")).FullName;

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
            Directory.CreateDirectory(folder.workshop).Delete();
            return folder;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            throw new InputException($"{path} cannot be written: {e.Message}\nName a place in a folder that you may write to.", e);
        }
    }

    /// <summary>A new folder with a name that cannot be guessed, on the same disk. It does not become part of the output.</summary>
    public string CreateScratch() => Directory.CreateDirectory(FileStore.TemporaryPath(workshop)).FullName;

    public void Commit()
    {
        // A folder cannot be renamed over another, so the old one steps aside first.
        string content = Content, old = Path.Combine(workshop, "old");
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

    public void Dispose()
    {
        try
        {
            Directory.Delete(workshop, recursive: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // It was never made, or a lost node is still writing to its scratch folder. Neither affects the output.
        }
    }

    private static string Real(string path) => RealPath.Of(Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)));

    private static bool Holds(string outer, string inner)
    {
        for (string? place = Real(inner); place is not null; place = Path.GetDirectoryName(place))
        {
            if (RealPath.AreSame(Real(outer), place))
                return true;
        }
        return false;
    }
}
