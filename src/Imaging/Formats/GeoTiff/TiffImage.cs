using BitMiracle.LibTiff.Classic;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.GeoTiff;

/// <summary>Puts an image together from a TIFF's pages, its tags and the files beside it.</summary>
internal static class TiffImage
{
    private const string MaskSuffix = ".msk";
    private const int Reduced = 1, Mask = 4;

    private static readonly TiffTag[] Descriptions = [TiffTag.IMAGEDESCRIPTION, TiffTag.DOCUMENTNAME, TiffTag.DATETIME, TiffTag.ARTIST, TiffTag.COPYRIGHT];

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        using ByteStore file = context.Store.OpenInput(path);
        List<TiffDirectory> all =
            reading.IsLiteral ? [new(path, file)] : TiffDirectory.All(path, file, context.Cancellation);
        (TiffDirectory[] pages, TiffStack stack) = ChoosePages(path, all, reading);
        var sidecars = new GdalSidecars(path, context.Store);
        (TiffDirectory first, var gdal) = (pages[0], new GdalTags(path, pages[0]));
        var layout = TiffLayout.Read(path, first, stack);
        if (layout.Photometric == Photometric.PALETTE && !(reading.IsMask || reading.IsLiteral || stack.IsImageJ || HasGreyPalette(first)))
            throw new InputException($"{path} holds the numbers of a palette, which are no levels or colours.\nExpand it with gdal_translate -expand rgb.");

        ArrayInfo info = layout.Chunks.Info;
        int bands = info.SamplesPerVoxel(info.GridRank!.Value) / info.Type.Parts;
        Coding coding = reading.IsLiteral ? gdal.ReadCoding(bands) with { Scales = [] } : sidecars.Decode(gdal.ReadCoding(bands), bands);
        bool isPicture = layout.AsFloat.Photometric == Photometric.RGB && info is { White: not null, GridRank: 2 } && bands == (layout.HasAlpha ? 4 : 3);
        info = sidecars.Describe(info with
        {
            Georeference = GeoTags.Read(first),
            ValueUnit = gdal.Unit,
            Hint = isPicture && !coding.IsScaled ? ValueHint.Picture : ValueHint.None,
            Extras = Those(
                (gdal.HasRemarks, "GDAL's metadata"), (stack.IsOme, "the OME-XML"), (first.Get(TiffTag.ORIENTATION, 1) != 1, "the Orientation tag"),
                (layout.Photometric == Photometric.MINISWHITE, "the tag by which 0 is white")),
        });
        string? maskPath = reading.IsLiteral ? null : SmallFile.Find(context.Store, path + MaskSuffix);
        TiffLayout described = layout with { Chunks = layout.Chunks with { Info = info } };
        var pixels = new TiffFile(path, described, pages, coding.Markers.FirstOrDefault(), context)
        {
            Tags = [.. KeptTags(first, stack), .. stack.Compose(), .. GeoTags.Compose(info.Georeference),
                .. GdalTags.Compose(reading.IsLiteral ? gdal.ReadCoding(bands) : coding, info.ValueUnit, bands, gdal)],
            Companions = [.. sidecars.Files, .. maskPath is null ? [] : new[] { maskPath }],
            LostInCopy = Those(
                (all.Exists(page => (Kind(page) & Reduced) != 0) || first.Has(TiffTag.SUBIFD), "the overviews"), (stack.IsOme, "the OME-XML"),
                (pages.Length < all.Count(page => (Kind(page) & (Reduced | Mask)) == 0), "the other pages"),
                (info.Georeference?.System is not null && !GeoTags.HoldsSystem(info.Georeference), "the reference system of its sidecar")),
        };
        try
        {
            ArrayFile image = coding.On(OpenMask(pixels, all, maskPath) is { } mask ? new MaskedTiff(pixels, mask) : pixels);
            return layout.HasAlpha && !reading.IsLiteral
                ? new GatedFile(image, isFirst: false, pixel => pixel[^1] > 0, info.White!.Value, "partial transparency") : image;
        }
        catch
        {
            pixels.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        var layout = TiffLayout.Compose(destination.Path, info);
        var coding = new Coding { Markers = info.Type.IsFloat && info.MarksMissing ? [double.NaN] : [] };
        int bands = info.SamplesPerVoxel(info.GridRank!.Value) / info.Type.Parts;
        var writer = new TiffWriter(
            destination, layout,
            [.. layout.Stack.Compose(), .. GeoTags.Compose(info.Georeference), .. GdalTags.Compose(coding, info.ValueUnit, bands, null)]);
        return info.GridSize(info.GridRank.Value) is { X: 1, Z: > 1 } ? new OneSlice(writer) : writer;
    }

    public static void CheckNoSidecarOverrides(string target, IStore store)
    {
        GdalSidecars.CheckNoneOverrides(target, store);
        if (store.IsFile(target + MaskSuffix))
            throw new InputException($"{target}{MaskSuffix} would be taken for the mask of {target}. Remove it, or choose another name.");
    }

    private static long Kind(TiffDirectory page) => page.Get(TiffTag.SUBFILETYPE);

    private static string[] Those(params (bool Holds, string Words)[] cases) => [.. cases.Where(one => one.Holds).Select(one => one.Words)];

    private static (TiffDirectory[] Pages, TiffStack Stack) ChoosePages(string path, List<TiffDirectory> all, Reading reading)
    {
        TiffDirectory[] pages = [all[0], .. all.Skip(1).Where(page => (Kind(page) & (Reduced | Mask)) == 0)];
        if (reading.Dataset is not null || reading.IsLiteral)
        {
            return SmallFile.Number(reading.Dataset ?? "1") is >= 1 and var number && number <= pages.Length && double.IsInteger(number)
                ? ([pages[(int)number - 1]], new TiffStack(1, 1))
                : throw new InputException(
                    $"{Setting.Dataset.Mention(reading.Dataset)} is no page of {path}. "
                    + $"Give a number from 1 to {pages.Length}.");
        }

        foreach (TiffTag tag in pages.Length > 1 ? TiffLayout.Structure : [])
        {
            if (pages[0].Get(tag) is var own && Array.Exists(pages, page => page.Get(tag) != own))
                throw new InputException(
                    $"{path} has {pages.Length} pages that differ in {tag}, so they are no volume.\n"
                    + $"Choose one with {Setting.Dataset.Mention("N")}.");
        }

        return (pages, TiffStack.Read(path, pages[0], pages.Length));
    }

    private static bool HasGreyPalette(TiffDirectory page) =>
        page.Count(TiffTag.COLORMAP) == 3 * 256 && page.Numbers(TiffTag.COLORMAP).Index().All(entry => (int)entry.Item >> 8 == entry.Index % 256);

    private static IEnumerable<KeyValuePair<TiffTag, object>> KeptTags(TiffDirectory page, TiffStack stack)
    {
        foreach (TiffTag tag in Descriptions.Skip(stack.IsDescribed ? 1 : 0))
        {
            if (page.Text(tag) is { Length: > 0 } text)
                yield return new(tag, text);
        }

        foreach (TiffTag tag in (TiffTag[])[TiffTag.XRESOLUTION, TiffTag.YRESOLUTION])
        {
            if (page.Count(tag) == 1 && page.Numbers(tag) is [> 0 and < uint.MaxValue and var pixels])
                yield return new(tag, pixels);
        }

        foreach ((TiffTag tag, int most) in new[] { (TiffTag.ORIENTATION, 8), (TiffTag.RESOLUTIONUNIT, 3) })
        {
            if (page.Get(tag) is > 0 and var code && code <= most)
                yield return new(tag, (int)code);
        }
    }

    private static TiffFile? OpenMask(TiffFile pixels, List<TiffDirectory> all, string? maskPath)
    {
        TiffDirectory? inside = all.Skip(1).FirstOrDefault(page => (Kind(page) & (Reduced | Mask)) == Mask);
        if (inside is null && maskPath is null)
            return null;
        string path = inside is null ? maskPath! : pixels.Path;
        using ByteStore file = pixels.Context.Store.OpenInput(path);
        TiffDirectory tags = inside ?? new TiffDirectory(path, file);
        var layout = TiffLayout.Read(path, tags, new TiffStack(1, 1));
        return pixels.Info.GridRank == 2 && layout.Chunks.Info.Shape.SequenceEqual(pixels.Info.Shape.AsSpan(..2)) && all.Count(page => Kind(page) == 0) <= 1
            ? new TiffFile(path, layout, [tags], blank: 0, pixels.Context)
            : throw BadFile.Unsupported(path, "a mask for each band or page, or one of another size", "Give the file a nodata value instead.");
    }

    /// <summary>A volume of one slice is stored as that plane.</summary>
    private sealed class OneSlice(ArrayWriter plane) : ArrayWriter
    {
        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) =>
            plane.Write(new Box(new Int3(box.Start.Y, box.Start.Z, 0), new Int3(box.End.Y, box.End.Z, 1)), samples, selected);

        public override void Commit(CancellationToken cancellation = default) => plane.Commit(cancellation);

        public override void Dispose() => plane.Dispose();
    }
}
