using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Text;

namespace Tessera.Imaging.Storage;

/// <summary>
/// Temporary files beside an output. Their names tell the output, and their process keeps them open. So the next run
/// with that output can tell those of a killed one, and removes them.
/// </summary>
internal static class Leftovers
{
    /// <summary>A folder with a file's name and this ending goes with it.</summary>
    public const string FolderEnding = ".d";

    /// <summary>Those of this process. Some network file systems have no locks, or none against their own holder.</summary>
    private static readonly ConditionalWeakTable<FileStream, string> Own = [];

    /// <param name="target">A real path.</param>
    public static FileStream CreateBeside(string target)
    {
        string folder = Path.GetDirectoryName(target) ?? target;
        string prefix = $".tessera-{XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(Path.GetFileName(target))):x8}-";
        var options = new EnumerationOptions { AttributesToSkip = FileAttributes.ReparsePoint };
        string[] inUse = [.. Own.Where(own => own.Key.CanWrite).Select(own => own.Value)];
        foreach (string earlier in Directory.GetFiles(folder, $"{prefix}*.tmp", options).Except(inUse))
            RemoveIfAbandoned(earlier);
        string path = Path.Combine(folder, $"{prefix}{Path.GetRandomFileName()}.tmp");
        var file = new FileStream(path, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, bufferSize: 0);
        Own.Add(file, path);
        return file;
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
}
