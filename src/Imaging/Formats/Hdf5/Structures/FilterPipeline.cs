using System.Text;
using Tessera.Imaging.Formats.Chunks;

namespace Tessera.Imaging.Formats.Hdf5.Structures;

/// <summary>The filters that a dataset's chunks pass through, in their order (section IV.A.2.l).</summary>
internal sealed class FilterPipeline
{
    private const int Deflate = 1, Shuffle = 2, Fletcher = 3, Bzip2 = 307, Lzf = 32000, BloscId = 32001, Zstd = 32015;
    private const int FirstPlugin = 256, ChecksumBytes = 4, MostFilters = 32;

    /// <summary>The compressors that Tessera has been tested on.</summary>
    private static readonly Dictionary<int, Packing> Compressors = new()
    {
        [Deflate] = Packing.Zlib,
        [Bzip2] = Packing.Bzip2,
        [Lzf] = Packing.Lzf,
        [BloscId] = Packing.Blosc,
        [Zstd] = Packing.Zstd,
    };

    private readonly Filter[] filters;

    private FilterPipeline(Filter[] filters) => this.filters = filters;

    public bool IsEmpty => filters.Length == 0;

    /// <summary>Refuses a filter that Tessera lacks by its name.</summary>
    public static FilterPipeline Parse(FieldReader? fields)
    {
        if (fields is null)
            return new FilterPipeline([]);
        (bool isOld, var filters) = (fields.Version("filter pipeline", 1, 2) == 1, new Filter[fields.Byte()]);
        fields.Skip(isOld ? 6 : 0);
        foreach (ref Filter filter in filters.AsSpan())
        {
            int id = fields.Short(), nameBytes = isOld || id >= FirstPlugin ? fields.Short() : 0;
            (int flags, int count) = (fields.Short(), fields.Short());
            string name = Encoding.ASCII.GetString(fields.Take(nameBytes)).Split('\0')[0];
            filter = new Filter(id, name, flags, [.. Enumerable.Range(0, count).Select(_ => fields.Number(4))]);
            fields.Skip(isOld ? 4 * (count % 2) : 0);
            if (id is not (Shuffle or Fletcher) && !Compressors.ContainsKey(id))
            {
                name = id switch { 4 => "szip", 5 => "nbit", 6 => "scaleoffset", _ => string.Concat(name.Take(40)) };
                throw new NotSupportedException($"the HDF5 filter {id} '{name}'");
            }

            if (id == Shuffle && filter.Settings is not [> 0 and <= byte.MaxValue, ..])
                throw new InvalidDataException("its shuffle filter states no size");
        }

        return filters.Length <= MostFilters && filters.Count(filter => Compressors.ContainsKey(filter.Id)) <= 1
            ? new FilterPipeline(filters)
            : throw new NotSupportedException("several compressors in a row");
    }

    /// <summary>The same filters for elements of another size.</summary>
    public FilterPipeline For(int elementBytes, int chunkBytes) => new(Array.ConvertAll(filters, filter => filter with
    {
        Settings = (filter.Id, filter.Settings) switch
        {
            (Shuffle, _) => [elementBytes],
            (Lzf, [var own, var library, _]) => [own, library, chunkBytes],
            (BloscId, [var own, var library, _, _, .. var rest]) => [own, library, elementBytes, chunkBytes, .. rest],
            _ => filter.Settings,
        },
    }));

    public byte[] ToBytes()
    {
        FieldWriter fields = new FieldWriter().Bytes(1, (byte)filters.Length).PadTo(8);
        foreach ((int id, string name, int flags, long[] settings) in filters)
        {
            fields.Number(id, 2).Number(FieldReader.Padded(name.Length + 1, 8), 2).Number(flags, 2)
                .Number(settings.Length, 2).Text(name + '\0').PadTo(8);
            settings.Aggregate(fields, (all, setting) => all.Number(setting, 4)).PadTo(8);
        }

        return fields.ToArray();
    }

    /// <summary>An <see cref="InvalidDataException"/> continues the sentence "one of its chunks …".</summary>
    public byte[] Unpack(byte[] bytes, uint skipped, int chunkBytes)
    {
        Filter[] applied = [.. filters.Where((_, i) => (skipped >> i & 1) == 0)];
        for (int i = applied.Length - 1; i >= 0; i--)
        {
            int length = chunkBytes + ChecksumBytes * applied[..i].Count(earlier => earlier.Id == Fletcher);
            if (Compressors.TryGetValue(applied[i].Id, out Packing packing))
                ChunkCodec.CheckSize(packing, bytes.Length, length);
            bytes = applied[i].Id switch
            {
                Shuffle => Transposed(bytes, (int)applied[i].Settings[0], bytes.Length / (int)applied[i].Settings[0]),
                Fletcher =>
                    bytes.Length >= ChecksumBytes && Sealed(bytes[..^ChecksumBytes]).AsSpan().SequenceEqual(bytes)
                    ? bytes[..^ChecksumBytes]
                    : throw new InvalidDataException("fails its Fletcher checksum"),
                _ => ChunkCodec.Unpack(packing, bytes, length),
            };
        }

        ChunkCodec.CheckLength(chunkBytes, bytes.Length);
        return bytes;
    }

    public byte[] Pack(byte[] chunk, int elementBytes) => filters.Aggregate(chunk, (bytes, filter) => filter.Id switch
    {
        Shuffle => Transposed(bytes, bytes.Length / (int)filter.Settings[0], (int)filter.Settings[0]),
        Fletcher => Sealed(bytes),
        _ => ChunkCodec.Pack(Compressors[filter.Id], bytes, elementBytes),
    });

    private static byte[] Sealed(byte[] bytes) =>
        [.. bytes, .. new FieldWriter().Number(Fletcher32.Of(bytes), ChecksumBytes).ToArray()];

    private static byte[] Transposed(byte[] bytes, int rows, int columns)
    {
        var result = new byte[bytes.Length];
        Blosc.Transpose(bytes, result, rows, columns);
        return result;
    }

    private sealed record Filter(int Id, string Name, int Flags, long[] Settings);
}
