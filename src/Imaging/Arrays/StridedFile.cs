using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>The formats that are a header and then a strided array.</summary>
/// <param name="path">The name for messages.</param>
/// <param name="content">The uncompressed file, of the layout's length. It is disposed with this.</param>
/// <param name="layout">Where its numbers lie.</param>
/// <param name="headerFor">Makes the file's header anew for unscaled numbers of another type.</param>
/// <param name="context">The one in which it was opened.</param>
internal sealed class StridedFile(
    string path, ByteStore content, StridedLayout layout, Func<SampleType, byte[]> headerFor, FileContext context)
    : ArrayFile(path, layout.Info, context)
{
    private const int SamplesPerSlab = 1 << 15;

    private readonly NumberCodec numbers = NumberCodec.For(layout.Info.Type);

    public override bool IsReadByBox => content.IsInput;

    public override long WorkingBytes(int threads) => content.InMemory.Length;

    public override double[] Read(int gridRank, Box box)
    {
        double[] samples = GC.AllocateUninitializedArray<double>(checked((int)(box.Volume * Info.SamplesPerVoxel(gridRank))));
        Read(gridRank, box, samples);
        return samples;
    }

    /// <summary>In C order a slab is one stretch of the file, and its samples stay in the cache.</summary>
    public override IEnumerable<Box> Slabs(int gridRank, Box box)
    {
        bool isInCOrder = !layout.FirstAxisFastest && layout.AxisOrder is null;
        long perSlice = Math.Max(1, (long)box.Size.Y * box.Size.Z * Info.SamplesPerVoxel(gridRank));
        int slices = isInCOrder ? (int)Math.Max(1, SamplesPerSlab / perSlice) : Math.Max(1, box.Size.X);
        for (int x = box.Start.X; x < box.End.X; x += slices)
            yield return new Box(box.Start.With(0, x), box.End.With(0, Math.Min(box.End.X, x + slices)));
    }

    public override void Read(int gridRank, Box box, Span<double> samples)
    {
        if (content.InMemory.IsEmpty && gridRank > 1 && box.Volume > 0 && layout is { FirstAxisFastest: true, AxisOrder: null, Reversed: null })
        {
            ReadTransposed(gridRank, box, samples);
            return;
        }

        Load(BoxBlocks.Cover(layout, gridRank, box, isInMemory: !content.InMemory.IsEmpty), samples);
    }

    public override double[] Read(Hyperslab part)
    {
        var samples = new double[part.Elements * Info.Type.Parts];
        Load(BoxBlocks.Cover(layout, part, isInMemory: !content.InMemory.IsEmpty), samples);
        return samples;
    }

    public override bool IsStoredInRows(int gridRank) => StridedGather.Suits(layout, gridRank);

    public override void Gather(int gridRank, VoxelList voxels, int[] samples, double factor, VoxelRows rows)
    {
        if (IsStoredInRows(gridRank))
            new StridedGather(layout, gridRank, voxels).Read(content, numbers, samples, factor, rows);
        else
            base.Gather(gridRank, voxels, samples, factor, rows);
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank)
    {
        if (layout.HoldsPlainFloats)
            return new StridedWriter(target.Protecting(Path), layout, gridRank, content);
        byte[] header = headerFor(Info.Type.AsFloat);
        return new StridedWriter(target.Protecting(Path), AsFloats(header.Length), gridRank, FloatsAfter(header));
    }

    public ByteStore FloatsAfter(byte[] header) => new StartingBytes(header, AsFloats(header.Length), (content, layout));

    public StridedLayout AsFloats(int offset) => layout with { Info = Info with { Type = Info.Type.AsFloat }, Offset = offset, Scaling = null };

    public override void Dispose() => content.Dispose();

    private void Load(IEnumerable<Block> blocks, Span<double> samples)
    {
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BoxBlocks.LargestBlock);
        foreach (Block block in blocks)
        {
            Span<byte> bytes = block.In(content, buffer);
            foreach (Run run in block.Runs)
                numbers.Load(run, bytes, samples);
        }
        ArrayPool<byte>.Shared.Return(buffer);
        layout.Scale(samples);
    }

    /// <summary>
    /// In Fortran order, each number that is read would land in another cache line. So the box's bytes are first
    /// brought together as they are, and then read voxel by voxel.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadTransposed(int gridRank, Box box, Span<double> samples)
    {
        (Int3 grid, Int3 size, int element) = (Info.GridSize(gridRank), box.Size, Info.Type.Bytes);
        ArgumentOutOfRangeException.ThrowIfNotEqual(box.Intersect(Box.Of(grid)), box);
        (int row, long pitch) = (size.X * element, (long)grid.X * element);
        int rowsAtOnce = pitch - row > BoxBlocks.LargestGap ? 1 : (int)Math.Max(1, BoxBlocks.LargestBlock / pitch);
        double[] room = SampleBuffers.Pool.Rent((int)(((long)samples.Length * Info.Type.NumberBytes + 7) / 8));
        byte[] buffer = ArrayPool<byte>.Shared.Rent(Math.Max(row, BoxBlocks.LargestBlock));
        Span<byte> together = MemoryMarshal.AsBytes(room.AsSpan());
        for (int slice = 0, done = 0; slice < Info.SamplesPerVoxel(gridRank) / Info.Type.Parts * size.Z; slice++)
        {
            long firstRow = ((long)(slice / size.Z) * grid.Z + box.Start.Z + slice % size.Z) * grid.Y + box.Start.Y;
            for (int y = 0; y < size.Y; y += rowsAtOnce)
            {
                int rows = Math.Min(rowsAtOnce, size.Y - y);
                long offset = layout.Offset + (firstRow + y) * pitch + (long)box.Start.X * element;
                Span<byte> bytes = content.Fetch(offset, buffer.AsSpan(0, (int)((rows - 1) * pitch + row)));
                for (int i = 0; i < rows; i++, done += row)
                    bytes.Slice((int)(i * pitch), row).CopyTo(together[done..]);
            }
        }

        int[] shape = [.. Enumerable.Range(0, gridRank).Select(axis => size[axis]), .. Info.Shape[gridRank..]];
        StridedLayout ofBox = layout with { Info = Info with { Shape = shape }, Offset = 0 };
        foreach (Block block in BoxBlocks.Cover(ofBox, gridRank, Box.Of(size), isInMemory: true))
            foreach (Run run in block.Runs)
                numbers.Load(run, together, samples);
        ArrayPool<byte>.Shared.Return(buffer);
        SampleBuffers.Pool.Return(room);
        layout.Scale(samples);
    }
}
