using System.Runtime.InteropServices;

namespace Tessera.Imaging.Storage;

/// <summary>What the system knows of a file or folder, under whichever name or mount it is reached.</summary>
internal readonly record struct Inode(ulong Device, ulong Number, uint Owner, uint Group, bool IsMountPoint)
{
    /// <summary>The constants and offsets of statx(2), which are the same on every processor.</summary>
    private const int CurrentFolder = -100, BasicFields = 0x7ff, MountRoot = 0x2000, StatusBytes = 256,
        AttributesAt = 8, OwnerAt = 20, GroupAt = 24, NumberAt = 32, DeviceAt = 136;

    /// <summary>Follows links. Returns null if nothing is there, or if the system cannot tell.</summary>
    public static Inode? Of(string path)
    {
        Span<byte> status = stackalloc byte[StatusBytes];
        try
        {
            if (!OperatingSystem.IsLinux() || Libc.Statx(CurrentFolder, path, flags: 0, BasicFields, status) != 0)
                return null;
        }
        catch (EntryPointNotFoundException)
        {
            return null;
        }

        return new Inode(
            MemoryMarshal.Read<ulong>(status[DeviceAt..]),
            MemoryMarshal.Read<ulong>(status[NumberAt..]),
            MemoryMarshal.Read<uint>(status[OwnerAt..]),
            MemoryMarshal.Read<uint>(status[GroupAt..]),
            (MemoryMarshal.Read<ulong>(status[AttributesAt..]) & MountRoot) != 0);
    }

    /// <summary>Some file systems in user space give every file the number 0.</summary>
    public bool IsSameAs(Inode other) => Number != 0 && (Device, Number) == (other.Device, other.Number);
}
