using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>The formats whose arrays are stored in chunks that are unpacked one by one.</summary>
internal abstract class ChunkedFile : ArrayFile
{
    private readonly byte[] blank;
    private readonly NumberCodec numbers;
    private readonly UnpackedChunks chunks;

    /// <param name="path">The name for messages.</param>
    /// <param name="layout">How it is cut.</param>
    /// <param name="blank">The bytes of the element that fills a missing chunk.</param>
    /// <param name="context">The one in which it was opened.</param>
    protected ChunkedFile(string path, ChunkLayout layout, byte[] blank, FileContext context)
        : base(path, layout.Info, context)
    {
        (Layout, this.blank) = (layout, blank);
        (numbers, chunks) = (NumberCodec.For(layout.Info.Type), new UnpackedChunks(layout, Unpack, context));
    }

    public ChunkLayout Layout { get; }

    /// <summary>Whether a copy has the same type. Otherwise it is in floats.</summary>
    public virtual bool KeepsType => Info.Type.IsFloat;

    public override bool IsReadByBox => true;

    public override long WorkingBytes(int threads) => chunks.WorkingBytes(threads);

    public override double[] Read(int gridRank, Box box)
    {
        double[] samples = GC.AllocateUninitializedArray<double>(checked((int)(box.Volume * Info.SamplesPerVoxel(gridRank))));
        Read(gridRank, box, samples);
        return samples;
    }

    public override void Read(int gridRank, Box box, Span<double> samples) =>
        Load(Layout.Cover(gridRank, box), samples);

    public override double[] Read(Hyperslab part)
    {
        var samples = new double[part.Elements * Info.Type.Parts];
        Load(Layout.Cover(part), samples);
        return samples;
    }

    /// <summary>A chunk as a copy of the file starts with it. The caller may change it.</summary>
    public byte[] UnpackInCopy(long chunk)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>(Layout.ChunkBytes);
        if (chunks.Find(chunk) is var (store, start))
        {
            store.Fetch(start, bytes).CopyTo(bytes);
        }
        else
        {
            for (int offset = 0; offset < bytes.Length; offset += blank.Length)
                blank.CopyTo(bytes, offset);
        }

        if (KeepsType)
            return bytes;
        var floats = new byte[Layout.AsFloat.ChunkBytes];
        var floatNumbers = NumberCodec.For(Info.Type.AsFloat);
        for (int from = 0, to = 0; from < bytes.Length; from += Info.Type.NumberBytes, to += Info.Type.AsFloat.NumberBytes)
            floatNumbers.Store(numbers.Load(bytes.AsSpan(from)), floats.AsSpan(to));
        return floats;
    }

    public override void Dispose() => chunks.Dispose();

    /// <summary>A new array with a chunk's bytes, or null if the chunk is missing. Several threads may call it at once.</summary>
    protected abstract byte[]? Unpack(long chunk);

    private void Load(IEnumerable<ChunkPart> parts, Span<double> samples)
    {
        foreach (ChunkPart part in parts)
        {
            if (chunks.Find(part.Chunk) is var (store, offset))
                part.Load(store, offset, numbers, samples);
            else
                LoadBlank(part, samples);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadBlank(ChunkPart part, Span<double> samples)
    {
        // The real and the imaginary part, which are one for a real number.
        ReadOnlySpan<double> parts = [numbers.Load(blank), numbers.Load(blank.AsSpan(^Info.Type.NumberBytes))];
        foreach (Run run in part.Runs)
            for (int i = 0, first = run.Index; i < run.Count; i++, first += run.IndexStep)
                for (int index = first; index < first + run.Depth; index++)
                    samples[index] = parts[index & 1];
    }
}
