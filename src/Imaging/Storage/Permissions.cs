using System.Runtime.Versioning;

namespace Tessera.Imaging.Storage;

/// <summary>
/// Passes the permissions of an old output on to the one that replaces it. Until then the draft is open to its owner
/// alone. On Windows a new file takes its permissions from its folder.
/// </summary>
internal static class Permissions
{
    private const UnixFileMode OwnerReadWrite = UnixFileMode.UserRead | UnixFileMode.UserWrite,
        OwnerAll = OwnerReadWrite | UnixFileMode.UserExecute,
        GroupAll = UnixFileMode.GroupRead | UnixFileMode.GroupWrite | UnixFileMode.GroupExecute;

    private const uint Unchanged = uint.MaxValue;
    private const int BitsPerClass = 3;

    /// <summary>Linux keeps a file's access control list, and a folder's default one, in these attributes.</summary>
    private static readonly string[] AccessLists = ["system.posix_acl_access", "system.posix_acl_default"];

    /// <summary>Creates a file without a buffer, and locks it.</summary>
    public static FileStream CreateFile(string path, bool isPrivate)
    {
        var options = new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.ReadWrite,
            Share = FileShare.None,
            BufferSize = 0,
        };
        if (isPrivate && !OperatingSystem.IsWindows())
            options.UnixCreateMode = OwnerReadWrite;
        return new FileStream(path, options);
    }

    public static DirectoryInfo CreateFolder(string path, bool isPrivate) => isPrivate && !OperatingSystem.IsWindows()
        ? Directory.CreateDirectory(path, OwnerAll)
        : Directory.CreateDirectory(path);

    /// <summary>Copies those of a file, or of a folder and all that is in it, if the old one exists.</summary>
    public static void Inherit(string old, string draft)
    {
        if (!OperatingSystem.IsWindows() && Path.Exists(old))
            CopyTree(old, draft, File.GetUnixFileMode(old) | OwnerAll);
    }

    /// <summary>An entry that the old folder lacks gets no permission beyond the limit.</summary>
    [UnsupportedOSPlatform("windows")]
    private static void CopyTree(string old, string draft, UnixFileMode limit)
    {
        bool isFolder = Directory.Exists(draft);
        foreach (string entry in isFolder ? Directory.GetFileSystemEntries(draft) : [])
            CopyTree(Path.Combine(old, Path.GetFileName(entry)), entry, limit);
        try
        {
            bool replaces = isFolder ? Directory.Exists(old) : File.Exists(old);
            File.SetUnixFileMode(draft, replaces ? CopyOwners(old, draft) : File.GetUnixFileMode(draft) & limit);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // FAT and some network file systems have one mode for all files, and that must not cost the result.
        }
    }

    /// <summary>Copies the owner, the group and the access lists where it may, and returns the mode to set.</summary>
    [UnsupportedOSPlatform("windows")]
    private static UnixFileMode CopyOwners(string old, string draft)
    {
        UnixFileMode mode = File.GetUnixFileMode(old);
        if (Inode.Of(old) is not { } was)
            return mode;

        // Only root may give a file away. A group that cannot be kept must not pass its rights to another.
        bool keepsGroup = Libc.ChangeOwner(draft, was.Owner, was.Group) == 0
            || Libc.ChangeOwner(draft, Unchanged, was.Group) == 0
            || Inode.Of(draft)?.Group == was.Group;
        bool keepsRights = keepsGroup && AccessLists.All(name => CopyAttribute(old, draft, name));
        return keepsRights ? mode : mode & (~GroupAll | (UnixFileMode)((int)mode << BitsPerClass));
    }

    private static bool CopyAttribute(string old, string draft, string name)
    {
        var value = new byte[Math.Max(0, Libc.GetAttribute(old, name, [], 0))];
        if (value.Length > 0)
        {
            return Libc.GetAttribute(old, name, value, value.Length) == value.Length
                && Libc.SetAttribute(draft, name, value, value.Length, flags: 0) == 0;
        }

        // The draft may have inherited a list from its folder.
        return Libc.GetAttribute(draft, name, [], 0) <= 0 || Libc.RemoveAttribute(draft, name) == 0;
    }
}
