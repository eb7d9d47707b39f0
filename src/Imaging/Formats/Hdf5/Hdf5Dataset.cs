using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Hdf5.Structures;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>
/// Where the numbers of an HDF5 dataset lie. One that is not stored in chunks is cut into slabs, which serve as such.
/// </summary>
internal sealed class Hdf5Dataset
{
    private const int Compact = 0, Contiguous = 1, Chunked = 2, Virtual = 3;
    private const int LeavesEdgesUnfiltered = 1, IsSingleFiltered = 2, HasFillValue = 0x20;

    private readonly string path;
    private readonly Dictionary<long, StoredChunk> chunks = [];
    private readonly byte[]? inHeader;

    public Hdf5Dataset(string path, ObjectHeader header)
    {
        (this.path, Header) = (path, header);
        var space = Dataspace.Parse(header.Need(MessageType.Dataspace));
        var type = Datatype.Parse(header.Need(MessageType.Datatype));
        var info = new ArrayInfo(
            StridedLayout.CheckShape(path, space.Shape),
            type.Number ?? throw new NotSupportedException($"a type of {type.Size} bytes that is no usual number"));
        if (header.Has(MessageType.ExternalFiles))
            throw new NotSupportedException("external storage");
        (Filters, Fill) = (FilterPipeline.Parse(header.Find(MessageType.Filters)), ReadFill(type.Size));

        FieldReader layout = header.Need(MessageType.Layout);
        (int version, int kind) = (layout.Version("data layout", 3, 5), layout.Byte());
        if (IsChunked = kind == Chunked)
        {
            Layout = ReadChunks(layout, version, info, space);
            return;
        }

        Layout = ChunkLayout.InSlabs(path, info);
        (inHeader, Address, long length) = kind switch
        {
            Compact when layout.Short() is var bytes => (layout.Take(bytes).ToArray(), FieldReader.Undefined, bytes),
            Contiguous => ((byte[]?)null, layout.Address(), layout.Length()),
            _ => throw new NotSupportedException(kind == Virtual ? "a virtual dataset" : $"the layout class {kind}"),
        };
        if (length != info.PlainBytes || !Filters.IsEmpty)
            throw new InvalidDataException("a dataset's storage does not fit its shape");
        if (Address != FieldReader.Undefined)
            header.File.CheckRange(Address, length);
    }

    public ObjectHeader Header { get; }

    /// <summary>With the axes in their stored order.</summary>
    public ChunkLayout Layout { get; }

    public FilterPipeline Filters { get; }

    /// <summary>
    /// The element that stands for what was never written, if the dataset names one. Otherwise it is 0.
    /// </summary>
    public byte[]? Fill { get; }

    public bool IsChunked { get; }

    /// <summary>The start of a contiguous dataset. The address of any other is undefined.</summary>
    public long Address { get; } = FieldReader.Undefined;

    /// <summary>The chunks that have been written, by their numbers.</summary>
    public IReadOnlyDictionary<long, StoredChunk> Chunks => chunks;

    public long StoredChunks => IsChunked ? chunks.Count : Address == FieldReader.Undefined ? 0 : Layout.Count;

    public static byte[] ContiguousLayout(FieldWriter fields, long address, long length) =>
        fields.Bytes(3, Contiguous).Address(address).Length(length).ToArray();

    /// <summary>
    /// Chunks under a version 1 B-tree, which every release of HDF5 reads, whatever the shape may grow to.
    /// </summary>
    public static byte[] ChunkedLayout(FieldWriter fields, long tree, ChunkLayout layout) => layout.ChunkShape
        .Append(layout.Info.Type.Bytes)
        .Aggregate(
            fields.Bytes(3, Chunked, (byte)(layout.ChunkShape.Length + 1)).Address(tree),
            (all, one) => all.Number(one, 4))
        .ToArray();

    /// <summary>A new array, or null if the chunk was never written. Several threads may call it at once.</summary>
    public byte[]? Unpack(long number)
    {
        if (!IsChunked)
        {
            (long offset, int length) = Layout.SlabRange(number);
            byte[]? bytes = inHeader?[(int)offset..((int)offset + length)]
                ?? (Address == FieldReader.Undefined ? null : Header.File.Fetch(Address + offset, length));
            if (bytes is not null)
                Array.Resize(ref bytes, Layout.ChunkBytes);
            return bytes;
        }

        try
        {
            return chunks.TryGetValue(number, out StoredChunk chunk)
                ? Filters.Unpack(
                    Header.File.Fetch(chunk.Address, chunk.Length), chunk.SkippedFilters, Layout.ChunkBytes)
                : null;
        }
        catch (InvalidDataException e)
        {
            throw BadFile.Corrupt(path, $"one of its chunks {e.Message}", e);
        }
    }

    /// <summary>Sections IV.A.2.e and f.</summary>
    private byte[]? ReadFill(int elementBytes)
    {
        FieldReader? fields = Header.Find(MessageType.FillValue);
        bool isStated = fields is null
            ? (fields = Header.Find(MessageType.OldFillValue)) is not null
            : fields.Version("fill value", 1, 3) == 3 ? (fields.Byte() & HasFillValue) != 0
            : fields.Skip(2).Byte() != 0;
        return !isStated || fields!.Number(4) is not (> 0 and < uint.MaxValue and var length) ? null
            : length == elementBytes ? [.. fields.Take(length)]
            : throw new InvalidDataException("a fill value has another size than its dataset's elements");
    }

    private ChunkLayout ReadChunks(FieldReader message, int version, ArrayInfo info, Dataspace space)
    {
        (int flags, int axes) = (version == 3 ? 0 : message.Byte(), message.Byte());
        (long tree, int lengthBytes) = version == 3 ? (message.Address(), 4) : (0, message.Byte());
        long[] lengths = [.. Enumerable.Range(0, axes).Select(_ => message.Number(lengthBytes))];
        if (axes != info.Shape.Length + 1 || lengths[^1] != info.Type.Bytes)
            throw new InvalidDataException("a dataset's chunks do not fit its shape and type");
        if (flags > (LeavesEdgesUnfiltered | IsSingleFiltered))
            throw new NotSupportedException($"the flags {flags} of a chunked layout");

        var layout = ChunkLayout.Checked(path, info, StridedLayout.CheckShape(path, lengths[..^1]));
        var index = new ChunkIndex(Header.File, space, layout.ChunkShape, layout.ChunkBytes);
        foreach ((long[] place, StoredChunk chunk) in
            version == 3 ? index.OfOldTree(tree) : index.OfLayout(message, (flags & IsSingleFiltered) != 0))
        {
            // Chunks may have been given room beyond the present shape.
            if (place.Where((at, axis) => at >= layout.CountAlong(axis)).Any())
                continue;
            bool isPlain = (flags & LeavesEdgesUnfiltered) != 0
                && place.Where((at, axis) => (at + 1) * layout.ChunkShape[axis] > info.Shape[axis]).Any();
            Header.File.CheckRange(chunk.Address, chunk.Length);
            long number = layout.NumberOf(Array.ConvertAll(place, at => (int)at));
            if (chunk.Length > int.MaxValue / 2
                || !chunks.TryAdd(number, isPlain ? chunk with { SkippedFilters = uint.MaxValue } : chunk))
                throw new InvalidDataException("its index lists a chunk twice, or with an impossible size");
        }

        return layout;
    }
}
