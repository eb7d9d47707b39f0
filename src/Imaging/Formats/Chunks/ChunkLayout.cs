using System.Buffers;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>Where a box meets a chunk.</summary>
/// <param name="Chunk">Its number.</param>
/// <param name="Start">The first number's offset in the chunk.</param>
/// <param name="FirstIndex">Its place among the box's samples.</param>
/// <param name="Axes">The fastest first.</param>
internal readonly record struct ChunkPart(long Chunk, int Start, int FirstIndex, BoxBlocks.Axis[] Axes)
{
    /// <summary>Their offsets count from the start.</summary>
    public IEnumerable<Run> Runs => BoxBlocks.Runs([.. Axes], FirstIndex);

    /// <summary>Reads its numbers from a chunk that lies unpacked at an offset of a store.</summary>
    public void Load(ByteStore store, long offset, NumberCodec numbers, Span<double> samples)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BoxBlocks.LargestBlock);
        foreach (Block block in BoxBlocks.Cover(offset + Start, FirstIndex, Axes, !store.InMemory.IsEmpty))
        {
            Span<byte> bytes = block.In(store, buffer);
            foreach (Run run in block.Runs)
                numbers.Load(run, bytes, samples);
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }
}

/// <summary>An array cut into chunks of one shape, numbered in C order. Those at the edges have the full size too.</summary>
/// <param name="Info">The array's shape and type.</param>
/// <param name="ChunkShape">One length per axis.</param>
/// <param name="AxisOrder">The axes within a chunk, the slowest first.</param>
internal sealed record ChunkLayout(ArrayInfo Info, int[] ChunkShape, int[] AxisOrder)
{
    private const int NumbersPerSlab = 1 << 18;
    private const long LargestChunk = 1 << 29, MostChunks = 1 << 26, MostElements = 1L << 40;

    /// <summary>An array of more elements than this must store a share of them, or looking for its data would take hours.</summary>
    private const long LargestHollow = 1L << 32, LeastShare = 1000;

    /// <summary>For each axis, its place among those of the file, if they are seen in another order.</summary>
    public int[]? StoredAxes { get; init; }

    public int ChunkBytes => ChunkShape.Aggregate(Info.Type.Bytes, (product, length) => product * length);

    public long Count => Enumerable.Range(0, ChunkShape.Length).Aggregate(1L, (product, axis) => product * CountAlong(axis));

    /// <summary>Whether chunks span whole rows.</summary>
    private bool HasStrips => ChunkShape.Length > 1 && CountAlong(1) == 1;

    /// <summary>The layout in which results are written.</summary>
    public ChunkLayout AsFloat => this with { Info = Info with { Type = Info.Type.AsFloat } };

    /// <summary>A layout within the limits, in C order unless another is given.</summary>
    public static ChunkLayout Checked(string path, ArrayInfo info, int[] chunkShape, int[]? axisOrder = null)
    {
        var layout = new ChunkLayout(info, chunkShape, axisOrder ?? [.. Enumerable.Range(0, chunkShape.Length)]);
        double bytes = Product(chunkShape) * info.Type.AsFloat.Bytes;
        if (bytes > LargestChunk)
            throw new InputException($"{path} has chunks of {bytes:N0} bytes; the limit is {LargestChunk:N0}.\nSave it with smaller chunks or tiles.");
        if (Product(info.Shape) > MostElements)
            throw new InputException($"{path} has the shape {info.ShapeText}; the limit is {MostElements:N0} elements.\nCheck the file, or cut it up.");
        if (layout.Count > MostChunks)
            throw new InputException($"{path} has {layout.Count:N0} chunks; the limit is {MostChunks:N0}.\nSave it with larger chunks or tiles.");
        return layout;
    }

    /// <summary>
    /// An array that is stored in C order without chunks, cut into slabs that are each one stretch of it.
    /// </summary>
    /// <param name="path">For messages.</param>
    /// <param name="info">The array's shape and type.</param>
    /// <param name="isInRecords">Whether something else lies between the steps of its first axis.</param>
    public static ChunkLayout InSlabs(string path, ArrayInfo info, bool isInRecords = false)
    {
        (int[] slab, int room) = (new int[info.Shape.Length], NumbersPerSlab);
        for (int axis = slab.Length - 1; axis >= 0; room = Math.Max(1, room / info.Shape[axis--]))
            slab[axis] = isInRecords && axis == 0 ? 1 : Math.Min(room, info.Shape[axis]);
        return Checked(path, info, slab);
    }

    /// <summary>The bytes of a slab from <see cref="InSlabs"/> within the array. The last may be short.</summary>
    public (long Offset, int Length) SlabRange(long chunk)
    {
        (int[] place, long first, int length) = (PlaceOf(chunk), 0, Info.Type.Bytes);
        for (int axis = 0; axis < place.Length; axis++)
        {
            first = first * Info.Shape[axis] + place[axis] * ChunkShape[axis];
            length *= Math.Min(ChunkShape[axis], Info.Shape[axis] - place[axis] * ChunkShape[axis]);
        }

        return (first * Info.Type.Bytes, length);
    }

    /// <param name="path">For the message.</param>
    /// <param name="storedChunks">Counts those that the file holds, and may stop at the given number.</param>
    public void CheckNotHollow(string path, Func<long, long> storedChunks)
    {
        if (Product(Info.Shape) > LargestHollow && storedChunks(Count / LeastShare + 1) <= Count / LeastShare)
        {
            throw new InputException(
                $"{path} declares the shape {Info.ShapeText}, and stores almost none of it.\nCheck that it was written whole, or cut out the part with data.");
        }
    }

    /// <summary>The same chunks under a description whose axes are those of this one in another order.</summary>
    public ChunkLayout SeenAs(ArrayInfo described, int[] axes) => new(
        described, Array.ConvertAll(axes, axis => ChunkShape[axis]), Array.ConvertAll(AxisOrder, axis => Array.IndexOf(axes, axis)))
    {
        StoredAxes = axes,
    };

    /// <summary>The bytes of chunks to hold at a time. Boxes that lie side by side all need the same strips.</summary>
    public long CacheBytesIn(FileContext context) => context.InMemory * (HasStrips ? 4 : 1);

    /// <summary>One number per axis, in the file's order.</summary>
    public int[] AsStored(int[] perAxis) => StoredAxes is null ? perAxis : [.. perAxis.Select((_, stored) => perAxis[Array.IndexOf(StoredAxes, stored)])];

    /// <summary>The same chunks with the axes in the file's order.</summary>
    public ChunkLayout AsStored() => StoredAxes is null ? this : new(
        new ArrayInfo(AsStored(Info.Shape), Info.Type),
        AsStored(ChunkShape),
        Array.ConvertAll(AxisOrder, axis => StoredAxes[axis]));

    /// <summary>A chunk's number with the axes in the file's order.</summary>
    public long StoredNumberOf(long chunk) => AsStored().NumberOf(AsStored(PlaceOf(chunk)));

    /// <summary>The inverse of <see cref="PlaceOf"/>.</summary>
    public long NumberOf(int[] place) =>
        place.Index().Aggregate(0L, (number, at) => number * CountAlong(at.Index) + at.Item);

    public int CountAlong(int axis) => (Info.Shape[axis] - 1) / ChunkShape[axis] + 1;

    /// <summary>A chunk's position among the chunks.</summary>
    public int[] PlaceOf(long chunk)
    {
        var place = new int[ChunkShape.Length];
        for (int axis = place.Length - 1; axis >= 0; chunk /= CountAlong(axis--))
            place[axis] = (int)(chunk % CountAlong(axis));
        return place;
    }

    public IEnumerable<ChunkPart> Cover(int gridRank, Box box) =>
        box.Volume == 0 ? [] : Cover(Hyperslab.Of(Info, gridRank, box));

    public IEnumerable<ChunkPart> Cover(Hyperslab part)
    {
        (int[] start, int[] size, int gridRank) = part;
        IEnumerable<long> chunks = [0];
        foreach (int axis in Enumerable.Range(0, size.Length))
        {
            int first = start[axis] / ChunkShape[axis], last = (start[axis] + size[axis] - 1) / ChunkShape[axis];
            chunks = chunks.SelectMany(_ => Enumerable.Range(first, last - first + 1), (outer, place) => outer * CountAlong(axis) + place);
        }
        return chunks.Select(chunk => PartOf(chunk, gridRank, start, size));
    }

    private static double Product(int[] lengths) => lengths.Aggregate(1.0, (product, length) => product * length);

    private ChunkPart PartOf(long chunk, int gridRank, int[] start, int[] size)
    {
        int[] place = PlaceOf(chunk), indexSteps = new int[size.Length];
        for (int axis = size.Length - 1, step = Info.Type.Parts; axis >= 0; step *= size[axis--])
            indexSteps[axis] = step;

        List<BoxBlocks.Axis> axes = [new(Info.Type.Parts, Info.Type.NumberBytes, 1) { IsWithinVoxel = true }];
        int offset = 0, index = 0;
        for (int i = size.Length - 1, step = Info.Type.Bytes; i >= 0; step *= ChunkShape[AxisOrder[i--]])
        {
            int axis = AxisOrder[i], origin = place[axis] * ChunkShape[axis], from = Math.Max(origin, start[axis]);
            int count = Math.Min(ChunkShape[axis] - (from - origin), start[axis] + size[axis] - from);
            BoxBlocks.Append(axes, new(count, step, indexSteps[axis]) { IsWithinVoxel = axis >= gridRank });
            offset += (from - origin) * step;
            index += (from - start[axis]) * indexSteps[axis];
        }

        return new ChunkPart(chunk, offset, index, [.. axes]);
    }
}
