using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>Compares what an output needs with the free space of its disk.</summary>
internal static class DiskSpace
{
    /// <summary>These file systems may compress, so a file can be longer than their free space.</summary>
    private static readonly string[] Compressing = ["btrfs", "zfs"];

    /// <summary>Returns a key that is equal for outputs that are known to share a disk.</summary>
    public static object DiskOf(string output) => (object?)Inode.Of(FolderOf(output))?.Device ?? FolderOf(output);

    /// <summary>Refuses an output that cannot have so many bytes.</summary>
    /// <param name="output">Its path.</param>
    /// <param name="bytes">What it needs itself.</param>
    /// <param name="earlier">The outputs that appear on the disk before it. Each frees what it replaces.</param>
    public static void Require(string output, long bytes, IReadOnlyList<(string Path, long Length)> earlier)
    {
        long needed = bytes + earlier.Sum(other => other.Length);
        if (needed <= FreeBeside(output))
            return;

        // The drafts of a killed run would be removed anyway, once this one begins to write.
        foreach (string path in earlier.Select(other => other.Path).Append(output))
            Leftovers.RemoveAbandoned(RealPath.Of(path));
        needed -= earlier.Sum(other => LengthOf(other.Path));
        if (FreeBeside(output) is var free && needed <= free)
            return;
        string subject = needed > bytes ? "It and the other outputs need" : "Writing it needs";
        string counts = FormattableString.Invariant($" {subject} at least {needed:N0} bytes, and {free:N0} are free.");
        throw new InputException(
            $"{output} cannot be written: the disk is too full.{(needed > 1 ? counts : "")}\n{FullDisk.WayOut}");
    }

    private static string FolderOf(string output) => Path.GetDirectoryName(RealPath.Of(output))!;

    private static long LengthOf(string path)
    {
        var store = new LocalStore();
        return store.Find(path) is not { } entry ? 0
            : entry.IsFolder ? store.FilesBelow(path).Sum(file => file.Length)
            : entry.Length;
    }

    /// <summary>Where the free space cannot be told, there is no limit.</summary>
    private static long FreeBeside(string output)
    {
        try
        {
            var drive = new DriveInfo(FolderOf(output));
            return drive.TotalSize == 0 || Compressing.Contains(drive.DriveFormat) ? long.MaxValue
                : Environment.IsPrivilegedProcess ? drive.TotalFreeSpace
                : drive.AvailableFreeSpace;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return long.MaxValue;
        }
    }
}
