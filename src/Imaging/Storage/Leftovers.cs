using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Text;
using System.Text.RegularExpressions;

namespace Tessera.Imaging.Storage;

/// <summary>
/// Temporary files beside an output. Their names tell the output, and their process keeps them open. So the next run
/// with that output can tell those of a killed one, and removes them.
/// </summary>
internal static partial class Leftovers
{
    /// <summary>A folder with a file's name and this ending goes with it.</summary>
    public const string FolderEnding = ".d";

    /// <summary>A longer name of an output would make that of its draft too long for some file systems.</summary>
    private const int LongestName = 100;

    /// <summary>Those of this process. Some network file systems have no locks, or none against their own holder.</summary>
    private static readonly ConditionalWeakTable<FileStream, string> Own = [];

    /// <summary>Creates a draft. If it is to replace something, only its owner may read it.</summary>
    /// <param name="target">A real path.</param>
    public static FileStream CreateBeside(string target)
    {
        RemoveAbandoned(target);
        string name = Path.GetFileName(target), label = Encoding.UTF8.GetByteCount(name) <= LongestName ? name : "";
        string path = Path.Combine(FolderOf(target), $"{PrefixFor(target)}{Path.GetRandomFileName()}-{label}.tmp");
        FileStream file = FullDisk.Guard(target, () => Permissions.CreateFile(path, isPrivate: Path.Exists(target)));
        Own.Add(file, path);
        return file;
    }

    /// <summary>
    /// Returns the output that a temporary file belongs to, or its folder if the name is too long to be in the path.
    /// Any other path is returned as it is.
    /// </summary>
    public static string OutputOf(string path) => TemporaryName().Match(path) is { Success: true } found
        ? path[..found.Index] + found.Groups["output"].Value
        : path;

    /// <param name="target">A real path.</param>
    public static void RemoveAbandoned(string target)
    {
        var options = new EnumerationOptions { AttributesToSkip = FileAttributes.ReparsePoint };
        string[] inUse = [.. Own.Where(own => own.Key.CanWrite).Select(own => own.Value)];
        string[] found = Directory.GetFiles(FolderOf(target), $"{PrefixFor(target)}*.tmp", options);
        foreach (string earlier in found.Except(inUse))
            RemoveIfAbandoned(earlier);
    }

    public static void RemoveIfAbandoned(string file)
    {
        try
        {
            File.OpenHandle(file, FileMode.Open, FileAccess.ReadWrite, FileShare.None).Dispose();
            if (Directory.Exists(file + FolderEnding))
                Directory.Delete(file + FolderEnding, recursive: true);
            File.Delete(file);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // Its run is alive, or a lost node is still writing there. The next run tries again.
        }
    }

    private static string FolderOf(string target) => Path.GetDirectoryName(target) ?? target;

    private static string PrefixFor(string target) =>
        $".tessera-{XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(Path.GetFileName(target))):x8}-";

    [GeneratedRegex(@"\.tessera-[0-9a-f]{8}-\w+\.\w+-(?<output>[^/\\]*)\.tmp(\.d|$)")]
    private static partial Regex TemporaryName();
}
