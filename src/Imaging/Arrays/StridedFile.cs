using System.Buffers;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>The formats that are a header and then a strided array.</summary>
/// <param name="path">The name for messages.</param>
/// <param name="content">The uncompressed file, of the layout's length. It is disposed with this.</param>
/// <param name="layout">Where its numbers lie.</param>
/// <param name="headerFor">Makes the file's header anew for unscaled numbers of another type.</param>
internal sealed class StridedFile(string path, ByteStore content, StridedLayout layout, Func<SampleType, byte[]> headerFor)
    : ArrayFile(path, layout.Info)
{
    private readonly NumberCodec numbers = NumberCodec.For(layout.Info.Type);

    public override double[] Read(int gridRank, Box box)
    {
        double[] samples = GC.AllocateUninitializedArray<double>(checked((int)(box.Volume * Info.SamplesPerVoxel(gridRank))));
        byte[] buffer = ArrayPool<byte>.Shared.Rent(BoxBlocks.LargestBlock);
        foreach (Block block in BoxBlocks.Cover(layout, gridRank, box))
        {
            Span<byte> bytes = content.Fetch(block.Offset, buffer.AsSpan(0, block.Length));
            foreach (Run run in block.Runs)
                numbers.Load(run, bytes, samples);
        }
        ArrayPool<byte>.Shared.Return(buffer);
        layout.Scale(samples);
        return samples;
    }

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles)
    {
        if (layout.HoldsPlainFloats)
            return new StridedWriter(target, [Path, .. otherFiles], layout, gridRank, CopyBytes);

        byte[] header = headerFor(Info.Type.AsFloat);
        StridedLayout floats = AsFloats(header.Length);
        return new StridedWriter(target, [Path, .. otherFiles], floats, gridRank, copy =>
        {
            copy.Write(0, header);
            CopyValues(copy, floats);
        });
    }

    public StridedLayout AsFloats(int offset) => layout with { Info = Info with { Type = Info.Type.AsFloat }, Offset = offset, Scaling = null };

    public override void Dispose() => content.Dispose();

    private void CopyBytes(ByteStore copy)
    {
        var buffer = new byte[BoxBlocks.LargestBlock];
        for (long done = 0; done < content.Length; done += buffer.Length)
            copy.Write(done, content.Fetch(done, buffer.AsSpan(0, (int)Math.Min(buffer.Length, content.Length - done))));
    }

    public void CopyValues(ByteStore copy, StridedLayout floats)
    {
        var floatNumbers = NumberCodec.For(floats.Info.Type);
        int from = Info.Type.NumberBytes, to = floats.Info.Type.NumberBytes;
        var buffer = new byte[BoxBlocks.LargestBlock];
        var values = new double[buffer.Length / sizeof(double)];
        long total = (layout.Length - layout.Offset) / from;
        for (long done = 0; done < total; done += values.Length)
        {
            int count = (int)Math.Min(values.Length, total - done);
            numbers.Load(new Run(count, 0, from, 0, 1), content.Fetch(layout.Offset + done * from, buffer.AsSpan(0, count * from)), values);
            layout.Scale(values.AsSpan(0, count));
            floatNumbers.Store(new Run(count, 0, to, 0, 1), values, buffer);
            copy.Write(floats.Offset + done * to, buffer.AsSpan(0, count * to));
        }
    }
}
