using System.IO.Hashing;
using System.Text;

namespace Tessera.Imaging.Storage;

/// <summary>A hash of the names, lengths and times of change of some files and folders.</summary>
internal static class FileStamp
{
    /// <summary>
    /// Returns null if they cannot be listed. The paths count as they are written, so two processes agree on a relative
    /// path wherever their stores lead it to the same file.
    /// </summary>
    public static ulong? Of(IStore store, params string[] paths)
    {
        try
        {
            // A sum, because file systems list in different orders.
            ulong stamp = 0;
            foreach (string path in paths)
            {
                if (store.Find(path) is not { } entry)
                    return null;
                foreach (StoreEntry file in entry.IsFolder ? store.FilesBelow(path) : [entry])
                    stamp += XxHash3.HashToUInt64(Encoding.UTF8.GetBytes($"{file.Path}|{file.Length}"), file.Modified);
            }

            return stamp;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
