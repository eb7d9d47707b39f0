using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>The formats whose arrays are stored in chunks that are unpacked one by one.</summary>
/// <param name="path">The name for messages.</param>
/// <param name="layout">How it is cut.</param>
/// <param name="blank">The bytes of the element that fills a missing chunk.</param>
/// <param name="noData">Reads as NaN.</param>
internal abstract class ChunkedFile(string path, ChunkLayout layout, byte[] blank, NoData? noData = null) : ArrayFile(path, layout.Info)
{
    private readonly NumberCodec numbers = NumberCodec.For(layout.Info.Type);

    /// <summary>Lazy, so that threads unpack different chunks at once and the same chunk only once.</summary>
    private readonly ChunkCache<Lazy<byte[]?>> cache = new(layout);

    private readonly Lock gate = new();

    public ChunkLayout Layout => layout;

    public override double[] Read(int gridRank, Box box)
    {
        double[] samples = GC.AllocateUninitializedArray<double>(checked((int)(box.Volume * Info.SamplesPerVoxel(gridRank))));
        foreach (ChunkPart part in layout.Cover(gridRank, box))
        {
            Lazy<byte[]?> entry;
            lock (gate)
                entry = cache.Get(part.Chunk, chunk => new Lazy<byte[]?>(() => Unpack(chunk)));
            byte[]? bytes = entry.Value;
            foreach (Run run in part.Runs)
            {
                if (bytes is not null)
                    numbers.Load(run, bytes.AsSpan(part.Start), samples);
                else
                    numbers.Load(run with { Offset = run.Offset % blank.Length, OffsetStep = run.OffsetStep % blank.Length }, blank, samples);
            }
        }
        noData?.Hide(samples);
        return samples;
    }

    /// <summary>A chunk as a copy of the file starts with it. The caller may change it.</summary>
    public byte[] UnpackAsFloats(long chunk)
    {
        byte[]? bytes = Unpack(chunk);
        if (bytes is null)
        {
            bytes = new byte[layout.ChunkBytes];
            for (int offset = 0; offset < bytes.Length; offset += blank.Length)
                blank.CopyTo(bytes, offset);
        }
        if (Info.Type.IsFloat)
            return bytes;
        var floats = new byte[layout.AsFloat.ChunkBytes];
        var floatNumbers = NumberCodec.For(Info.Type.AsFloat);
        for (int from = 0, to = 0; from < bytes.Length; from += Info.Type.NumberBytes, to += Info.Type.AsFloat.NumberBytes)
            floatNumbers.Store(numbers.Load(bytes.AsSpan(from)), floats.AsSpan(to));
        return floats;
    }

    /// <summary>A new array with a chunk's bytes, or null if the chunk is missing. Several threads may call it at once.</summary>
    protected abstract byte[]? Unpack(long chunk);
}
