using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Formats.Hdf5.Structures;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>
/// A copy of an HDF5 file in which one dataset is patched. All other bytes stay where they are, so groups, attributes,
/// links and references survive whatever they hold. New chunks take the room of those that they replace.
/// </summary>
internal sealed class Hdf5Copy : ScratchChunkWriter
{
    private readonly Hdf5File source;
    private readonly Hdf5Dataset dataset;
    private readonly Hdf5Container container;
    private readonly ChunkLayout floats;
    private readonly FilterPipeline filters;
    private readonly List<HeaderMessage> messages;
    private readonly Queue<(long Address, long Length)> freed = [];
    private readonly int chunksPerNode;
    private readonly long pageBytes;
    private long end;

    /// <param name="destination">Where the copy will appear.</param>
    /// <param name="source">The dataset as it is read.</param>
    /// <param name="dataset">Where its numbers lie.</param>
    /// <param name="gridRank">How many of the leading axes are the grid.</param>
    /// <param name="impliedFill">The marker of missing data that the dataset has without stating it.</param>
    public Hdf5Copy(Destination destination, Hdf5File source, Hdf5Dataset dataset, int gridRank, double? impliedFill)
        : base(destination, source.Layout.AsFloat, gridRank, source, dataset.Header.File.Content.Length)
    {
        (this.source, this.dataset, container, floats) = (source, dataset, dataset.Header.File, dataset.Layout.AsFloat);
        (filters, end) = (dataset.Filters.For(floats.Info.Type.Bytes, floats.ChunkBytes), container.End);
        messages = NewMessages(impliedFill);

        // Sections IV.A.2.t and IV.A.2.x of the specification.
        ObjectHeader? settings = container.Extension < 0 ? null : new ObjectHeader(container, container.Extension);
        chunksPerNode =
            Math.Max(2, 2 * settings?.Find(MessageType.TreeSettings)?.Skip(1).Short() ?? container.ChunksPerNode);
        pageBytes = settings?.Find(MessageType.FileSpace) is { } space && (space.Byte(), space.Byte()) == (1, 1)
            ? Math.Clamp(space.Skip(1 + container.LengthBytes).Length(), 1, 1 << 30)
            : 1;
    }

    private bool KeepsType => source.KeepsType;

    protected override void WriteFile(CancellationToken cancellation) => Hdf5File.Guarded(source.Path, () =>
    {
        CopyFrom(container.Content, 0, container.Base + container.End, cancellation);
        byte[] layout = dataset.IsChunked ? WriteChunks(cancellation) : WriteSlabs(cancellation);
        messages[messages.FindIndex(message => message.Type == MessageType.Layout)] = new(MessageType.Layout, layout);
        Put(dataset.Header.Address, dataset.Header.Rewrite(messages, block => Put(Append(block.Length), block)));
        Put(end, new byte[FieldReader.Padded(end, (int)pageBytes) - end]);
        return Put(0, container.SuperblockEndingAt(FieldReader.Padded(end, (int)pageBytes)));
    });

    private long Put(long address, byte[] bytes)
    {
        Target.Position = container.Base + address;
        Target.Write(bytes);
        return address;
    }

    private long Append(long length) => (end += length) - length;

    private byte[] WriteSlabs(CancellationToken cancellation)
    {
        bool isInPlace = KeepsType && dataset.Address != FieldReader.Undefined;
        long address = isInPlace ? dataset.Address : Append(floats.Info.PlainBytes);
        for (long slab = 0; slab < floats.Count; slab++)
        {
            cancellation.ThrowIfCancellationRequested();
            (long offset, int length) = floats.SlabRange(source.Layout.StoredNumberOf(slab));
            if (!isInPlace || IsPatched(slab))
                Put(address + offset, Load(slab)[..length]);
        }

        return Hdf5Dataset.ContiguousLayout(container.NewFields(), address, floats.Info.PlainBytes);
    }

    private byte[] WriteChunks(CancellationToken cancellation)
    {
        SortedDictionary<long, StoredChunk> chunks = new(dataset.Chunks.ToDictionary());
        (long Seen, long Stored)[] rewritten =
        [
            .. Enumerable.Range(0, (int)floats.Count)
                .Select(chunk => (Seen: (long)chunk, Stored: source.Layout.StoredNumberOf(chunk)))
                .Where(chunk => IsPatched(chunk.Seen) || (!KeepsType && chunks.ContainsKey(chunk.Stored)))
                .OrderBy(chunk => chunk.Stored),
        ];
        Free(rewritten.Where(chunk => chunks.ContainsKey(chunk.Stored)).Select(chunk => chunks[chunk.Stored]));
        (long Address, long Length) room = default;
        foreach ((long seen, long stored) in rewritten)
        {
            cancellation.ThrowIfCancellationRequested();
            byte[] packed = filters.Pack(Load(seen), floats.Info.Type.Bytes);
            while (room.Length < packed.Length && freed.Count > 0)
                room = freed.Dequeue();
            room = room.Length < packed.Length ? (Append(packed.Length), packed.Length) : room;
            chunks[stored] = new StoredChunk(Put(room.Address, packed), packed.Length, SkippedFilters: 0);
            room = (room.Address + packed.Length, room.Length - packed.Length);
        }

        byte[] KeyOf(long chunk, int beyond, StoredChunk at) =>
            ChunkIndex.Key(floats.PlaceOf(chunk).Select(index => index + beyond), floats.ChunkShape, at);
        long tree = chunks.Count == 0 ? FieldReader.Undefined : BTrees.BuildOld(
            container,
            [.. chunks.Select(chunk => (KeyOf(chunk.Key, 0, chunk.Value), chunk.Value.Address))],
            KeyOf(chunks.Keys.Max(), 1, default),
            chunksPerNode,
            Append,
            (address, node) => Put(address, node));
        return Hdf5Dataset.ChunkedLayout(container.NewFields(), tree, floats);
    }

    /// <summary>Joins the room of chunks that lie side by side.</summary>
    private void Free(IEnumerable<StoredChunk> chunks)
    {
        (long start, long stop) = (0, 0);
        foreach ((long address, long length, _) in chunks.OrderBy(chunk => chunk.Address))
        {
            if (address < stop)
                throw new InvalidDataException("two of its chunks overlap");
            if (address > stop)
                freed.Enqueue((start, stop - start));
            (start, stop) = (address > stop ? address : start, address + length);
        }

        freed.Enqueue((start, stop - start));
    }

    /// <summary>The dataset's messages for floats, without the attributes that describe the old values.</summary>
    private List<HeaderMessage> NewMessages(double? impliedFill)
    {
        (SampleType stored, SampleType type) = (source.Info.Type, floats.Info.Type);
        byte[] AsFloats(byte[] elements, SampleType from) =>
            NumberCodec.ToBytes(NumberCodec.FromBytes(elements, from), type);
        byte[] Fill(params byte[] head) =>
            new FieldWriter().Bytes(head).Number(dataset.Fill is null ? 0 : type.Bytes, 4)
            .Bytes(AsFloats(dataset.Fill ?? [], stored)).ToArray();
        HeaderMessage Retyped(HeaderMessage message) => KeepsType ? message : message.Type switch
        {
            MessageType.Datatype => new(message.Type, Datatype.Compose(type)),
            MessageType.Filters => new(message.Type, filters.ToBytes()),
            MessageType.OldFillValue => new(message.Type, Fill()),
            _ => message,
        };

        // The fill value says when room is given out, which for the new layout must be late or chunk by chunk.
        bool wasCompact = !dataset.IsChunked && dataset.Address == FieldReader.Undefined;
        List<HeaderMessage> kept = [.. dataset.Header.Messages.Select(message =>
            message.Type == MessageType.FillValue && (!KeepsType || wasCompact)
                ? new(message.Type, Fill(2, (byte)(dataset.IsChunked ? 3 : 2), 2, 1))
                : Retyped(message))];

        Hdf5Attribute[] attributes = Hdf5Attribute.Of(dataset.Header);
        List<HeaderMessage> changed = [.. attributes.Where(one => !Cf.DescribesOldValues(one.Name)).Select(one =>
            KeepsType || !Cf.InStoredType.Contains(one.Name) || one.Type.Number is not { } number
                ? one.Message
                : Hdf5Attribute.Compose(
                    one.Name, Datatype.Compose(type), one.SpaceBytes, AsFloats(one.Elements, number))
                    with { Order = one.Message.Order })];
        int order = attributes.Select(one => one.Message.Order + 1).DefaultIfEmpty().Max();
        if (!KeepsType && impliedFill is { } marker)
        {
            HeaderMessage fill = Hdf5Attribute.Compose(
                "_FillValue", Datatype.Compose(type), Dataspace.Compose([]), NumberCodec.ToBytes([marker], type));
            changed.Add(fill with { Order = order++ });
        }

        if (changed.SequenceEqual(attributes.Select(one => one.Message)))
            return kept;
        if (changed.Exists(attribute => attribute.Body.Length > HeaderMessage.Longest))
            throw new NotSupportedException(
                "an attribute of more than 64 KiB, beside others that a result must change");
        return
        [
            .. kept.Where(message => message.Type != MessageType.Attribute).Select(message =>
                message.Type == MessageType.AttributeInfo ? Hdf5Attribute.WithoutHeap(message, order) : message),
            .. changed,
        ];
    }
}
