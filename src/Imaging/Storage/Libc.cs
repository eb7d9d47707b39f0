using System.Runtime.InteropServices;

namespace Tessera.Imaging.Storage;

/// <summary>The system calls on files that .NET does not offer.</summary>
internal static partial class Libc
{
    private const string Library = "libc";

    [LibraryImport(Library, EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Statx(int folder, string path, int flags, uint fields, Span<byte> status);

    [LibraryImport(Library, EntryPoint = "chown", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int ChangeOwner(string path, uint owner, uint group);

    [LibraryImport(Library, EntryPoint = "getxattr", StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint GetAttribute(string path, string name, Span<byte> value, nint length);

    [LibraryImport(Library, EntryPoint = "setxattr", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int SetAttribute(string path, string name, ReadOnlySpan<byte> value, nint length, int flags);

    [LibraryImport(Library, EntryPoint = "removexattr", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int RemoveAttribute(string path, string name);

    /// <summary>This stands in for open, whose variable arguments cannot be passed on Apple's processors.</summary>
    [LibraryImport(Library, EntryPoint = "fopen", StringMarshalling = StringMarshalling.Utf8, SetLastError = true)]
    public static partial nint OpenStream(string path, string mode);

    [LibraryImport(Library, EntryPoint = "fileno")]
    public static partial int DescriptorOf(nint stream);

    [LibraryImport(Library, EntryPoint = "fclose")]
    public static partial int CloseStream(nint stream);

    [LibraryImport(Library, EntryPoint = "write", SetLastError = true)]
    public static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint length);
}
