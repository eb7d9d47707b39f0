namespace Tessera.Imaging.Storage;

/// <summary>Paths with all symbolic links followed, like POSIX realpath. The file need not exist.</summary>
internal static class RealPath
{
    private const int MostLinks = 40;

    public static string Of(string path)
    {
        int links = 0;
        return Resolve(Path.GetFullPath(path), ref links);
    }

    /// <summary>Of a file, or of a folder whose name may end in a separator.</summary>
    public static string OfEntry(string path) => Of(Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)));

    public static bool AreSame(string a, string b)
    {
        bool ignoreCase = OperatingSystem.IsWindows() || OperatingSystem.IsMacOS();
        return string.Equals(Of(a), Of(b), ignoreCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal);
    }

    private static string Resolve(string path, ref int links)
    {
        if (Path.GetDirectoryName(path) is not { } parent)
            return path;
        // The folder comes first: ".." in a link's target leads up from where the folder really is.
        string folder = Resolve(parent, ref links);
        string entry = Path.GetFullPath(Path.Combine(folder, Path.GetFileName(path)));
        if (new FileInfo(entry).LinkTarget is not { } target)
            return entry;
        if (++links > MostLinks)
            throw new IOException("Its symbolic links form a loop.");
        return Resolve(Path.Combine(folder, target), ref links);
    }
}
