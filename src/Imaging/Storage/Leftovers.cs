using System.IO.Hashing;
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

    /// <param name="target">A real path.</param>
    public static FileStream CreateBeside(string target)
    {
        string folder = Path.GetDirectoryName(target) ?? target;
        string prefix = $".tessera-{XxHash32.HashToUInt32(Encoding.UTF8.GetBytes(Path.GetFileName(target))):x8}-";
        var options = new EnumerationOptions { AttributesToSkip = FileAttributes.ReparsePoint };
        foreach (string earlier in Directory.GetFiles(folder, $"{prefix}*.tmp", options))
            RemoveIfAbandoned(earlier);
        return new FileStream(
            Path.Combine(folder, $"{prefix}{Path.GetRandomFileName()}.tmp"),
            FileMode.CreateNew, FileAccess.ReadWrite, FileShare.Read, bufferSize: 0);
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
