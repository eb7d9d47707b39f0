namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>Where a chunk lies.</summary>
/// <param name="Address">The chunk's first byte.</param>
/// <param name="Length">The chunk's size as it is stored.</param>
/// <param name="SkippedFilters">A bit for each filter that it has not passed through.</param>
internal readonly record struct StoredChunk(long Address, long Length, uint SkippedFilters);

/// <summary>Lists a dataset's chunks, from any of the six kinds of index (sections IV.A.2.i and VII).</summary>
/// <param name="file">The file.</param>
/// <param name="space">The dataset's shape.</param>
/// <param name="chunkShape">The shape of a chunk.</param>
/// <param name="chunkBytes">The size of a chunk that has passed through no filter.</param>
internal sealed class ChunkIndex(Hdf5Container file, Dataspace space, int[] chunkShape, int chunkBytes)
{
    private const int Single = 1, Implicit = 2, FixedArray = 3, ExtensibleArray = 4, NewTree = 5;
    private const int MaskBytes = 4, ChecksumBytes = 4;

    /// <summary>
    /// The arrays number the chunks of the largest shape that the dataset may grow to, in C order, except that an axis
    /// without a limit comes first.
    /// </summary>
    private readonly int[] slowestFirst =
        [.. Enumerable.Range(0, chunkShape.Length).OrderBy(axis => space.Largest[axis] != FieldReader.Undefined)];

    private int KeyBytes => 8 + sizeof(long) * (chunkShape.Length + 1);

    /// <summary>The key of a version 1 B-tree for the chunk at this place among the chunks.</summary>
    public static byte[] Key(IEnumerable<int> place, int[] chunkShape, StoredChunk chunk) => place
        .Zip(chunkShape, (index, length) => (long)index * length).Append(0)
        .Aggregate(
            new FieldWriter().Number(chunk.Length, 4).Number(chunk.SkippedFilters, 4), (key, at) => key.Number(at, 8))
        .ToArray();

    public IEnumerable<(long[] Place, StoredChunk Chunk)> OfOldTree(long root)
    {
        foreach ((FieldReader key, long address) in root == FieldReader.Undefined
            ? []
            : BTrees.ListOld(file, root, KeyBytes))
        {
            var chunk = new StoredChunk(address, key.Number(4), (uint)key.Number(MaskBytes));
            yield return (Array.ConvertAll(chunkShape, length => Math.DivRem(key.Number(8), length) is (var place, 0)
                ? place
                : throw new InvalidDataException("a chunk begins within another")), chunk);
        }
    }

    /// <param name="layout">The layout message, from the type of its index on.</param>
    /// <param name="isSingleFiltered">Whether the message states the size of an only chunk.</param>
    public IEnumerable<(long[] Place, StoredChunk Chunk)> OfLayout(FieldReader layout, bool isSingleFiltered)
    {
        int type = layout.Byte();
        (long length, long mask) = type == Single && isSingleFiltered
            ? (layout.Length(), layout.Number(MaskBytes))
            : (chunkBytes, 0);
        long address =
            layout.Skip(type switch { FixedArray => 1, ExtensibleArray => 5, NewTree => 6, _ => 0 }).Address();
        return address == FieldReader.Undefined ? [] : type switch
        {
            Single => [(new long[chunkShape.Length], new StoredChunk(address, length, (uint)mask))],
            Implicit => InRow(address),
            FixedArray => Numbered(FixedEntries(address)),
            ExtensibleArray => Numbered(ExtensibleEntries(address)),
            NewTree => BTrees.List(file, address).Select(OfRecord),
            _ => throw new NotSupportedException($"the chunk index of type {type}"),
        };
    }

    private static bool IsSet(ReadOnlySpan<byte> bitmap, long bit) =>
        (bitmap[(int)(bit / 8)] & 0x80 >> (int)(bit % 8)) != 0;

    private (long[], StoredChunk) OfRecord(FieldReader record)
    {
        StoredChunk chunk = Parse(record.Part(record.Left - sizeof(long) * chunkShape.Length));
        return (Array.ConvertAll(chunkShape, _ => record.Number(sizeof(long))), chunk);
    }

    private long CountAlong(int axis) => Math.Max(1, (space.Largest[axis] - 1) / chunkShape[axis] + 1);

    private IEnumerable<(long[], StoredChunk)> InRow(long first)
    {
        long count = slowestFirst.Aggregate(1L, (product, axis) => checked(product * CountAlong(axis)));
        file.CheckRange(first, checked(count * chunkBytes));
        for (long number = 0; number < count; number++)
            yield return (PlaceOf(number), new StoredChunk(first + number * chunkBytes, chunkBytes, 0));
    }

    private long[] PlaceOf(long number)
    {
        var place = new long[chunkShape.Length];
        foreach (int axis in slowestFirst.Skip(1).Reverse())
            (number, place[axis]) = Math.DivRem(number, CountAlong(axis));
        place[slowestFirst[0]] = number;
        return place;
    }

    /// <summary>An entry is an address, and with filters also a length and a mask.</summary>
    private StoredChunk Parse(FieldReader entry) => entry.Address() is var address && entry.Left == 0
        ? new StoredChunk(address, chunkBytes, 0)
        : new StoredChunk(address, entry.Number(entry.Left - MaskBytes), (uint)entry.Number(MaskBytes));

    private IEnumerable<(long[], StoredChunk)> Numbered(IEnumerable<Entries> runs)
    {
        foreach ((long first, FieldReader entries, int entryBytes) in runs)
        {
            for (long number = first; entries.Left > 0; number++)
            {
                if (Parse(entries.Part(entryBytes)) is { Address: not FieldReader.Undefined } chunk)
                    yield return (PlaceOf(number), chunk);
            }
        }
    }

    /// <summary>Reads a block of an array: its head, a body of this length, and a checksum. Returns the body.</summary>
    private FieldReader Block(long address, string signature, long skipped, long length)
    {
        int head = signature == "" ? 0 : 6 + file.AddressBytes;
        FieldReader block = file.At(address, checked(head + skipped + length + ChecksumBytes)).Signed(signature);
        FieldReader body = block.Skip(head - signature.Length + skipped).Part(length);
        block.Verify();
        return body;
    }

    /// <summary>A long run of entries is cut into pages. Those that were never written hold anything.</summary>
    private IEnumerable<Entries> Pages(Entries run, long address, long count, long perPage, Func<long, bool> isWritten)
    {
        for (long page = 0; page * perPage < count; page++)
        {
            long length = Math.Min(perPage, count - page * perPage) * run.EntryBytes;
            if (isWritten(page))
                yield return run with { First = run.First + page * perPage, Bytes = Block(address, "", 0, length) };
            address += length + ChecksumBytes;
        }
    }

    private IEnumerable<Entries> FixedEntries(long address)
    {
        FieldReader head = file.AtMost(address, 32).Signed("FAHD");
        head.Version("fixed array", 0, 0);
        (int entryBytes, long perPage) = (head.Skip(1).Byte(), 1L << Math.Min(32, (int)head.Byte()));
        (long count, long block) = (head.Length(), head.Address());
        head.Verify();
        if (block == FieldReader.Undefined)
            return [];
        if (count <= perPage)
            return [new Entries(0, Block(block, "FADB", 0, count * entryBytes), entryBytes)];
        long bitmapBytes = ((count - 1) / perPage + 8) / 8;
        byte[] bitmap = [.. Block(block, "FADB", 0, bitmapBytes).Take(bitmapBytes)];
        long pages = block + 6 + file.AddressBytes + bitmapBytes + ChecksumBytes;
        return Pages(new Entries(0, head, entryBytes), pages, count, perPage, page => IsSet(bitmap, page));
    }

    /// <summary>
    /// The index block holds the first entries. Level u of the rest has 2^⌊u/2⌋ data blocks, each 2^⌈u/2⌉ times as
    /// long as the shortest. The index block points at those of the low levels, and at a secondary block for the
    /// others.
    /// </summary>
    private IEnumerable<Entries> ExtensibleEntries(long address)
    {
        FieldReader head = file.AtMost(address, 80).Signed("EAHD");
        head.Version("extensible array", 0, 0);
        (int entryBytes, int bits, int inIndex, int shortest) =
            (head.Skip(1).Byte(), head.Byte(), head.Byte(), head.Byte());
        (int fewestBlocks, long perPage) = (head.Byte(), 1L << Math.Min(32, (int)head.Byte()));
        long indexAddress = head.Skip(6 * file.LengthBytes).Address();
        head.Verify();
        if (indexAddress == FieldReader.Undefined)
            yield break;
        if (bits > 40 || !int.IsPow2(shortest) || !int.IsPow2(fewestBlocks))
            throw new InvalidDataException("an index of chunks has impossible settings");

        (int levels, int lowLevels, int offsetBytes) =
            (1 + bits - int.Log2(shortest), 2 * int.Log2(fewestBlocks), (bits + 7) / 8);
        int pointers = 2 * (fewestBlocks - 1) + levels - lowLevels;
        FieldReader index = Block(indexAddress, "EAIB", 0, inIndex * entryBytes + pointers * file.AddressBytes);
        yield return new Entries(0, index.Part(inIndex * entryBytes), entryBytes);
        for (long level = 0, first = inIndex, blocks, each; level < levels; level++, first += blocks * each)
        {
            (blocks, each) = (1L << (int)(level / 2), (long)shortest << (int)((level + 1) / 2));
            (long pages, byte[] bitmap, FieldReader addresses) = (each > perPage ? each / perPage : 0, [], index);
            if (level >= lowLevels)
            {
                if (index.Address() is not (>= 0 and var secondary))
                    continue;
                long bitmapBytes = blocks * ((pages + 7) / 8);
                addresses = Block(secondary, "EASB", offsetBytes, bitmapBytes + blocks * file.AddressBytes);
                bitmap = [.. addresses.Take(bitmapBytes)];
            }

            for (long i = 0; i < blocks; i++)
            {
                if (addresses.Address() is not (>= 0 and var block))
                    continue;
                if (pages > 0 && level < lowLevels)
                    throw new NotSupportedException("pages in the first blocks of an extensible array");
                var run = new Entries(
                    first + i * each, Block(block, "EADB", offsetBytes, pages > 0 ? 0 : each * entryBytes), entryBytes);
                (long start, long bit) = (block + 6 + file.AddressBytes + offsetBytes + ChecksumBytes, i * pages);
                foreach (Entries page in pages == 0
                    ? [run]
                    : Pages(run, start, each, perPage, at => IsSet(bitmap, bit + at)))
                    yield return page;
            }
        }
    }

    /// <summary>Entries of an array that follow one another, and the number of the first.</summary>
    private sealed record Entries(long First, FieldReader Bytes, int EntryBytes);
}
