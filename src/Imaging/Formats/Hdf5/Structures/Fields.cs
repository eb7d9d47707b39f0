using System.Buffers.Binary;
using System.Text;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>
/// Reads the little-endian fields of an HDF5 structure in turn. Here and in the rest of this folder, a section number
/// is that of the HDF5 File Format Specification, version 3.0. An <see cref="InvalidDataException"/> describes a
/// corrupt file, and a <see cref="NotSupportedException"/> names a feature.
/// </summary>
/// <param name="bytes">The structure.</param>
/// <param name="addressBytes">The size of an address in its file.</param>
/// <param name="lengthBytes">The size of a length in its file.</param>
internal sealed class FieldReader(byte[] bytes, int addressBytes, int lengthBytes)
{
    /// <summary>An address or a length with all bits set: there is no such structure, or no limit.</summary>
    public const long Undefined = -1;

    public int Position { get; private set; }

    public int Left => bytes.Length - Position;

    public byte Byte() => Take(1)[0];

    public int Short() => (int)Number(2);

    public long Address() => NumberOrUndefined(addressBytes);

    public long Length() => NumberOrUndefined(lengthBytes);

    public long Number(int size)
    {
        Span<byte> wide = stackalloc byte[sizeof(long)];
        wide.Clear();
        if (size > wide.Length)
            throw new InvalidDataException($"it declares a number of {size} bytes");
        Take(size).CopyTo(wide);
        return BinaryPrimitives.ReadInt64LittleEndian(wide) is >= 0 and var number
            ? number
            : throw new InvalidDataException("it declares an impossible size");
    }

    public ReadOnlySpan<byte> Take(long count)
    {
        if (count < 0 || count > Left)
            throw new InvalidDataException("one of its structures ends too early");
        Position += (int)count;
        return bytes.AsSpan(Position - (int)count, (int)count);
    }

    public FieldReader Skip(long count)
    {
        Take(count);
        return this;
    }

    /// <summary>The next bytes, as a structure of their own.</summary>
    public FieldReader Part(long count) => new(Take(count).ToArray(), addressBytes, lengthBytes);

    /// <summary>Text up to a zero byte, which is padded to a multiple of so many bytes.</summary>
    public string Name(int multiple = 1)
    {
        int length = bytes.AsSpan(Position).IndexOf((byte)0);
        return Encoding.UTF8.GetString(Take(length < 0 ? -1 : Padded(length + 1, multiple))[..length]);
    }

    /// <summary>Checks the four letters that begin a structure.</summary>
    public FieldReader Signed(string signature) => Encoding.ASCII.GetString(Take(signature.Length)) == signature
        ? this
        : throw new InvalidDataException($"a structure lacks its signature {signature}");

    public int Version(string structure, int oldest, int newest) =>
        Byte() is var version && version >= oldest && version <= newest
            ? version
            : throw new NotSupportedException($"version {version} of HDF5's {structure}");

    /// <summary>Checks the checksum that follows the fields which have been read.</summary>
    public void Verify()
    {
        if (Lookup3.Of(bytes.AsSpan(0, Position)) != Number(sizeof(uint)))
            throw new InvalidDataException("its metadata fails a checksum");
    }

    public static long Padded(long length, int multiple) => (length + multiple - 1) / multiple * multiple;

    private long NumberOrUndefined(int size)
    {
        if (size > Left || bytes.AsSpan(Position, size).ContainsAnyExcept(byte.MaxValue))
            return Number(size);
        Position += size;
        return Undefined;
    }
}

/// <summary>Puts the fields of an HDF5 structure together.</summary>
/// <param name="addressBytes">The size of an address in its file.</param>
/// <param name="lengthBytes">The size of a length in its file.</param>
internal sealed class FieldWriter(int addressBytes = sizeof(long), int lengthBytes = sizeof(long))
{
    private readonly List<byte> bytes = [];

    public FieldWriter Bytes(params ReadOnlySpan<byte> more)
    {
        bytes.AddRange(more);
        return this;
    }

    public FieldWriter Text(string text) => Bytes(Encoding.UTF8.GetBytes(text));

    public FieldWriter Number(long number, int size)
    {
        if (size < sizeof(long) && number >> 8 * size > 0)
            throw new NotSupportedException($"fields of {size} bytes, too few for {number}");
        Span<byte> wide = stackalloc byte[sizeof(long)];
        BinaryPrimitives.WriteInt64LittleEndian(wide, number);
        return Bytes(wide[..size]);
    }

    public FieldWriter Address(long address) => Number(address, addressBytes);

    public FieldWriter Length(long length) => Number(length, lengthBytes);

    public FieldWriter PadTo(int multiple) => Bytes(new byte[FieldReader.Padded(bytes.Count, multiple) - bytes.Count]);

    public byte[] ToArray() => [.. bytes];

    public byte[] WithChecksum() => Number(Lookup3.Of(ToArray()), sizeof(uint)).ToArray();
}
