using System.Buffers.Binary;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Zarr's sharding_indexed: several chunks in a file, with an index of an offset and a length for each.</summary>
/// <param name="Counts">A shard's chunks along each stored axis.</param>
/// <param name="HasIndexFirst">Otherwise it is at the end.</param>
/// <param name="IsSealed">Whether a CRC-32C follows the index.</param>
internal sealed record Sharding(int[] Counts, bool HasIndexFirst, bool IsSealed)
{
    public const int MostChunks = 1 << 20;

    private const int EntryBytes = 16;

    private int Chunks => Counts.Aggregate(1, (product, count) => product * count);

    private int IndexBytes => Chunks * EntryBytes + (IsSealed ? sizeof(uint) : 0);

    /// <summary>A chunk's shard, and its entry in that one's index.</summary>
    public (int[] Shard, int Entry) Locate(int[] place) =>
        ([.. place.Zip(Counts, (index, count) => index / count)],
            place.Zip(Counts).Aggregate(0, (entry, axis) => entry * axis.Second + axis.First % axis.Second));

    public byte[] ReadIndex(ByteStore shard)
    {
        if (shard.Length < IndexBytes)
            throw new InvalidDataException($"holds {shard.Length:N0} bytes, too few for its index");
        byte[] index = shard.Fetch(HasIndexFirst ? 0 : shard.Length - IndexBytes, new byte[IndexBytes]).ToArray();
        return IsSealed ? ChunkCodec.Unseal(index) : index;
    }

    /// <summary>Null if the chunk is missing.</summary>
    public static (long Offset, long Length)? Find(byte[] index, int entry, long shardLength) =>
        (BinaryPrimitives.ReadInt64LittleEndian(index.AsSpan(entry * EntryBytes)),
            BinaryPrimitives.ReadInt64LittleEndian(index.AsSpan(entry * EntryBytes + 8))) switch
        {
            (-1, -1) => null,
            ( >= 0 and var offset, >= 0 and var length) when length <= shardLength - offset => (offset, length),
            _ => throw new InvalidDataException("has an index that points beyond it"),
        };

    /// <param name="target">A new file.</param>
    /// <param name="chunks">Those that are not missing.</param>
    public void Write(Stream target, IEnumerable<(int Entry, byte[] Packed)> chunks)
    {
        byte[] index = [.. Enumerable.Repeat(byte.MaxValue, Chunks * EntryBytes)];
        target.Position = HasIndexFirst ? IndexBytes : 0;
        foreach ((int entry, byte[] packed) in chunks)
        {
            BinaryPrimitives.WriteInt64LittleEndian(index.AsSpan(entry * EntryBytes), target.Position);
            BinaryPrimitives.WriteInt64LittleEndian(index.AsSpan(entry * EntryBytes + 8), packed.Length);
            target.Write(packed);
        }

        target.Position = HasIndexFirst ? 0 : target.Position;
        target.Write(IsSealed ? ChunkCodec.Seal(index) : index);
    }
}
