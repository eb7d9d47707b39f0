using System.IO.Hashing;
using System.Text;

namespace Tessera.Imaging.Storage;

/// <summary>A hash of the names, lengths and times of change of some files and folders.</summary>
internal static class FileStamp
{
    /// <summary>Null if they cannot be listed.</summary>
    public static ulong? Of(params string[] paths)
    {
        static IEnumerable<FileInfo> FilesIn(string path) =>
            Directory.Exists(path) ? new DirectoryInfo(path).EnumerateFiles("*", SearchOption.AllDirectories) : [new FileInfo(path)];
        try
        {
            // A sum, because file systems list in different orders.
            ulong stamp = 0;
            foreach (FileInfo entry in paths.SelectMany(FilesIn))
            {
                FileInfo file = entry.LinkTarget is null ? entry : (FileInfo)entry.ResolveLinkTarget(returnFinalTarget: true)!;
                stamp += XxHash3.HashToUInt64(Encoding.UTF8.GetBytes($"{entry.FullName}|{file.Length}"), file.LastWriteTimeUtc.Ticks);
            }

            return stamp;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
