using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>ROI_PAC's .rsc: lines of a key and a value. It does not state the type, which the extension and the length tell.</summary>
internal static class RoiPacHeader
{
    public const string Suffix = ".rsc";

    public static Sidecar Parse(string path, string header, long length, IStore store)
    {
        byte[] bytes = SmallFile.Read(store, header);
        Func<string, string?> value = Sidecar.Values(bytes);
        StridedLayout As(SampleType type, string bands) => Sidecar.Raster(header, value("FILE_LENGTH") ?? value("LENGTH"), value("WIDTH"), type, bands, "BIL");

        var floats = new SampleType(NumberType.Float32, BigEndian: value("BYTE_ORDER") is ['b' or 'B', ..]);
        StridedLayout layout = KindOf(path) switch
        {
            Content.Complex => As(floats with { IsComplex = true }, "1"),
            Content.Pairs => As(floats, As(floats, "1").Length == length ? "1" : "2"),
            Content.Heights => As(floats with { Number = NumberType.Int16 }, "1"),
            Content.Flags => As(new SampleType(NumberType.UInt8), "1"),
            _ => throw new InputException($"{path} is not named like a ROI_PAC raster, whose extension tells its type. Name it .int, .cor, .unw or .dem."),
        };
        double? Number(string key) => SmallFile.Number(header, key, value(key));
        return new Sidecar(
            layout with { Info = layout.Info with { Georeference = RoiPacPlace.Read(header, value) } },
            (copy, type) => KindOf(copy) == KindOf(path) && type == layout.Info.Type ? (copy + Suffix, bytes) : throw new InputException(
                $"{copy} would not be read as the result's type, which in ROI_PAC the extension tells. Keep a float raster's extension, or write .tif."))
        {
            Coding = new Coding { Scales = [(Number("Z_SCALE") ?? 1, Number("Z_OFFSET") ?? 0)] },
        };
    }

    private static Content? KindOf(string path) =>
        Sidecar.IsNamed(path, RawRaster.OfComplex) ? Content.Complex
        : Sidecar.IsNamed(path, RawRaster.OfPairs) ? Content.Pairs
        : Sidecar.IsNamed(path, ".dem") ? Content.Heights
        : Sidecar.IsNamed(path, ".flg") ? Content.Flags : null;

    private enum Content
    {
        Complex,
        Pairs,
        Heights,
        Flags,
    }
}
