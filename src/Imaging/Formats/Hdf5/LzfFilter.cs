using PureHDF.Filters;
using Tessera.Imaging.Formats.Chunks;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>Reads h5py's own compression, which PureHDF lacks.</summary>
internal sealed class LzfFilter : IH5Filter
{
    /// <summary>The checksum of a Fletcher filter may follow the samples.</summary>
    private const int ChecksumBytes = 4;

    public ushort FilterId => 32000;

    public string Name => "lzf";

    public Memory<byte> Filter(FilterInfo info)
    {
        var content = new byte[info.ChunkSize + ChecksumBytes];
        int filled = FastLz.Decode(info.Buffer.Span, content, isSecondLevel: false);
        return filled >= info.ChunkSize ? content.AsMemory(..filled) : throw new InvalidDataException("An LZF chunk is too short.");
    }

    public uint[] GetParameters(uint[] chunkDimensions, uint typeSize, Dictionary<string, object>? options) =>
        throw new NotSupportedException("Results are written without compression.");
}
