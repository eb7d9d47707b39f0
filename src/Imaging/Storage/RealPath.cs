using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>
/// Paths as the system reads them. .NET drops "link/.." from a path before it opens the file, whereas a POSIX system
/// goes up from where the link leads. So every path that a user gives must pass through here.
/// </summary>
internal static class RealPath
{
    private const int MostLinks = 40;

    /// <summary>Follows all symbolic links, like POSIX realpath. The file need not exist.</summary>
    public static string Of(string path)
    {
        int links = 0;
        return Resolve(Path.TrimEndingDirectorySeparator(Absolute(path)), ref links);
    }

    /// <summary>Follows only the links before the last "..", so that the file keeps the name it was given.</summary>
    /// <exception cref="DirectoryNotFoundException">What comes before a ".." is no folder.</exception>
    public static string Absolute(string path, string? workingDirectory = null)
    {
        if (OperatingSystem.IsWindows() || !$"/{workingDirectory}/{path}/".Contains("/../", StringComparison.Ordinal))
        {
            return workingDirectory is null
                ? Path.GetFullPath(path)
                : Path.GetFullPath(path, Path.GetFullPath(workingDirectory));
        }

        string rooted = Path.IsPathRooted(path)
            ? path
            : Path.Combine(Environment.CurrentDirectory, workingDirectory ?? "", path);
        int dots = $"{rooted}/".LastIndexOf("/../", StringComparison.Ordinal), end = dots + "/..".Length, links = 0;
        return Path.GetFullPath(dots < 0 ? rooted : Resolve(rooted[..end], ref links) + rooted[end..]);
    }

    /// <summary>Returns a user's path for code that hands it to .NET. One without ".." stays as it is.</summary>
    public static string ForOpening(string path)
    {
        try
        {
            return path.Contains("..", StringComparison.Ordinal) ? Absolute(path) : path;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new InputException($"{path} cannot be reached: {e.Message} Check the path.", e);
        }
    }

    /// <summary>Whether the inner path is the outer one, or lies in it at any depth. Neither need exist.</summary>
    public static bool Holds(string outer, string inner)
    {
        string real = Of(outer);
        for (string? place = Of(inner); place is not null; place = Path.GetDirectoryName(place))
        {
            if (AreSame(real, place))
                return true;
        }

        return false;
    }

    private static bool AreSame(string a, string b)
    {
        if (Inode.Of(a) is { } first && Inode.Of(b) is { } second && first.IsSameAs(second))
            return true;
        bool ignoresCase = OperatingSystem.IsWindows() || OperatingSystem.IsMacOS();
        StringComparison names = ignoresCase ? StringComparison.OrdinalIgnoreCase : StringComparison.Ordinal;
        return (Path.GetDirectoryName(a), Path.GetDirectoryName(b)) is ({ } aboveA, { } aboveB)
            ? Path.GetFileName(a).Equals(Path.GetFileName(b), names) && AreSame(aboveA, aboveB)
            : a.Equals(b, names);
    }

    private static string Resolve(string path, ref int links)
    {
        if (Path.GetDirectoryName(path) is not { } parent)
            return path;
        // The folder comes first: ".." leads up from where the folder really is.
        (string folder, string name) = (Resolve(parent, ref links), Path.GetFileName(path));
        if (name == ".." && !Directory.Exists(folder))
            throw new DirectoryNotFoundException($"The folder {folder} does not exist.");
        string entry = Path.GetFullPath(Path.Combine(folder, name));
        if (new FileInfo(entry).LinkTarget is not { } target)
            return entry;
        if (++links > MostLinks)
            throw new IOException("Its symbolic links form a loop.");
        return Resolve(Path.Combine(folder, target), ref links);
    }
}
