using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>An HDF5 file's superblock (section II.A), and the structures at its addresses.</summary>
internal sealed class Hdf5Container
{
    private const int FirstUserBlock = 512, LongestSuperblock = 128, LargestStructure = 1 << 27;

    private readonly ByteStore content;
    private readonly CancellationToken cancellation;
    private readonly byte[] superblock;
    private readonly int version, endField;
    private readonly Dictionary<long, Dictionary<long, byte[]>> globalHeaps = [];

    /// <summary>Structures that point at one another would be read without end, so reading has a budget.</summary>
    private long budget;

    public Hdf5Container(ByteStore content, CancellationToken cancellation)
    {
        (this.content, this.cancellation, budget) = (content, cancellation, 16 * content.Length + (1 << 20));
        Base = Find(content) ?? throw new InvalidDataException("it has no HDF5 signature");
        superblock = content.Fetch(Base, new byte[Math.Min(LongestSuperblock, content.Length - Base)]).ToArray();
        FieldReader fields = Read(superblock).Skip(Signature.Length);
        version = fields.Version("superblock", 0, 3);
        (AddressBytes, LengthBytes) = (fields.Skip(version < 2 ? 4 : 0).Byte(), fields.Byte());
        if (AddressBytes is not (4 or 8) || LengthBytes is not (4 or 8))
            throw new NotSupportedException($"addresses of {AddressBytes} bytes and lengths of {LengthBytes}");
        if (version == 3 && (fields.Byte() & 1) != 0)
            throw new NotSupportedException("the flag of a file that a program has open for writing");
        if (version == 1)
            ChunksPerNode = 2 * Read(superblock).Skip(24).Short();

        fields = Read(superblock).Skip(version < 2 ? 24 + 4 * version : 12);
        (long statedBase, Extension, endField) = (fields.Address(), fields.Address(), fields.Position);
        End = fields.Address() - statedBase;
        if (version < 2 && fields.Address() != FieldReader.Undefined)
            throw new NotSupportedException("a driver that spreads it over several files");
        Root = fields.Skip(version < 2 ? AddressBytes : 0).Address();
        (superblock, Extension) = (superblock[..fields.Position], version < 2 ? FieldReader.Undefined : Extension);
        if (version >= 2)
            fields.Verify();
        if (End <= 0 || End > content.Length - Base)
            throw new InvalidDataException($"it declares {Base + End:N0} bytes, but holds {content.Length:N0}");
    }

    public static ReadOnlySpan<byte> Signature => [0x89, (byte)'H', (byte)'D', (byte)'F', 0x0D, 0x0A, 0x1A, 0x0A];

    public ByteStore Content => content;

    /// <summary>The length of the user block, from whose end all addresses count.</summary>
    public long Base { get; }

    /// <summary>The first address that is not in use.</summary>
    public long End { get; }

    public long Root { get; }

    /// <summary>The object header with further settings of the file, if it has one.</summary>
    public long Extension { get; }

    public int AddressBytes { get; }

    public int LengthBytes { get; }

    /// <summary>The room in a node of a version 1 B-tree of chunks, unless the extension says otherwise.</summary>
    public int ChunksPerNode { get; } = 64;

    /// <summary>Where the signature is, if this is an HDF5 file.</summary>
    private static long? Find(ByteStore content)
    {
        for (long at = 0; at + Signature.Length <= content.Length; at = Math.Max(FirstUserBlock, 2 * at))
        {
            if (content.Fetch(at, new byte[Signature.Length]).SequenceEqual(Signature))
                return at;
        }

        return null;
    }

    public FieldReader Read(byte[] bytes) => new(bytes, AddressBytes, LengthBytes);

    public FieldWriter NewFields() => new(AddressBytes, LengthBytes);

    /// <summary>A structure of the metadata.</summary>
    public FieldReader At(long address, long length)
    {
        cancellation.ThrowIfCancellationRequested();
        if (length > LargestStructure || (budget -= Math.Max(length, 64)) < 0)
            throw new InvalidDataException("its structures are too large, or form a loop");
        return Read(Fetch(address, length));
    }

    /// <summary>A structure of which only the greatest length is known.</summary>
    public FieldReader AtMost(long address, long length) => At(address, Math.Clamp(End - address, 0, length));

    /// <summary>Several threads may fetch at once.</summary>
    public byte[] Fetch(long address, long length)
    {
        CheckRange(address, length);
        var bytes = new byte[length];
        content.Fetch(Base + address, bytes).CopyTo(bytes);
        return bytes;
    }

    public void CheckRange(long address, long length)
    {
        if (address < 0 || length < 0 || length > End - address)
            throw new InvalidDataException("it points beyond its end");
    }

    /// <summary>Reads a value of variable length, and returns its elements from the global heap (III.E).</summary>
    public byte[] Sequence(FieldReader value, int elementBytes)
    {
        (long count, long address, long index) = (value.Number(4), value.Address(), value.Number(4));
        if (count == 0)
            return [];
        if (!globalHeaps.TryGetValue(address, out Dictionary<long, byte[]>? objects))
        {
            long headBytes = FieldReader.Padded(8 + LengthBytes, 8);
            FieldReader heap = At(address, At(address, headBytes).Signed("GCOL").Skip(4).Length()).Skip(headBytes);
            globalHeaps[address] = objects = [];
            while (heap.Left >= headBytes && heap.Part(headBytes) is var head && head.Short() is > 0 and var number)
                objects[number] = [.. heap.Take(FieldReader.Padded(head.Skip(6).Length(), 8))];
        }

        return [.. Read(objects.GetValueOrDefault(index, [])).Take(count * elementBytes)];
    }

    /// <summary>The start of the superblock, for a copy of the file that ends at another address.</summary>
    public byte[] SuperblockEndingAt(long end)
    {
        FieldWriter fields = NewFields().Bytes(superblock.AsSpan(0, endField - 2 * AddressBytes)).Address(Base)
            .Bytes(superblock.AsSpan(endField - AddressBytes, AddressBytes)).Address(Base + end)
            .Bytes(superblock.AsSpan(endField + AddressBytes));
        return version < 2 ? fields.ToArray() : fields.WithChecksum();
    }
}
