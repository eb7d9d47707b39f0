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
        int bands = info.Shape.Length > layout.RowAxis + 2 ? info.Shape[^1] : 1;
        Coding coding = reading.IsLiteral ? gdal.ReadCoding(bands) with { Scales = [] } : sidecars.Decode(gdal.ReadCoding(bands), bands);
        bool isPicture = layout.OfCopy.Photometric == Photometric.RGB && info is { White: not null, GridRank: 2 }
            && bands == (layout.HasAlpha ? 4 : 3);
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
        KeyValuePair<TiffTag, object>[] placing =
        [
            .. GeoTags.Compose(info.Georeference),
            .. GdalTags.Compose(reading.IsLiteral ? gdal.ReadCoding(bands) : coding, info.ValueUnit, bands, gdal),
        ];
        var pixels = new TiffFile(path, described, pages, coding.Markers.FirstOrDefault(), context)
        {
            Tags = name => TagsOfCopy(path, reading, context, described, name, placing),
            Aux = sidecars.AuxOfCopy,
            Marker = coding.Markers is [var marker, ..] ? marker : null,
            Companions = [.. sidecars.Files, .. maskPath is null ? [] : new[] { maskPath }],
            LostInCopy = Those(
                (all.Exists(page => (Kind(page) & Reduced) != 0) || first.Has(TiffTag.SUBIFD)
                    || sidecars.HasOverviews, "the overviews"),
                (Array.Exists(pages, KeptTags.LosesAny), "the tags that point at other parts of the file"),
                (pages.Length < all.Count(page => (Kind(page) & (Reduced | Mask)) == 0), "the other pages"),
                (info.Georeference?.System is not null && !GeoTags.HoldsSystem(info.Georeference)
                    && sidecars.AuxOfCopy is null,
                    "the reference system of its sidecar")),
        };
        try
        {
            ArrayFile image = coding.On(OpenMask(pixels, all, maskPath) is { } mask ? new MaskedTiff(pixels, mask) : pixels);
            return layout.HasAlpha && !reading.IsLiteral
                ? new GatedFile(image, isFirst: false, pixel => pixel[^1] > 0, info.White ?? byte.MaxValue,
                    "partial transparency")
                : image;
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
        KeyValuePair<TiffTag, object>[] tags =
            [
                .. layout.Stack.Compose(), .. GeoTags.Compose(info.Georeference),
                .. GdalTags.Compose(coding, info.ValueUnit, bands, null),
            ];
        ArrayWriter writer =
            WithSidecars(destination, new TiffWriter(destination, layout, layout.RowAxis + 2, [tags]), aux: null);
        return info.GridSize(info.GridRank.Value) is { X: 1, Z: > 1 } ? new OneSlice(writer) : writer;
    }

    /// <summary>
    /// Gives a new file its .aux.xml, if it has one, and sees that no earlier file's sidecar is taken for its own.
    /// </summary>
    public static ArrayWriter WithSidecars(Destination target, ArrayWriter pixels, byte[]? aux) =>
        target.IsReserved && target.Context.Store.IsFile(target.Path + MaskSuffix)
            ? throw new InputException(
                $"{target.Path}{MaskSuffix} would be taken for the mask of {target.Path}. " +
                "Remove it, or choose another name.")
            : GdalSidecars.Accompany(target, pixels, [], aux);

    private static long Kind(TiffDirectory page) => page.Get(TiffTag.SUBFILETYPE);

    private static string[] Those(params (bool Holds, string Words)[] cases) => [.. cases.Where(one => one.Holds).Select(one => one.Words)];

    private static (TiffDirectory[] Pages, TiffStack Stack) ChoosePages(string path, List<TiffDirectory> all, Reading reading)
    {
        TiffDirectory[] pages = [all[0], .. all.Skip(1).Where(page => (Kind(page) & (Reduced | Mask)) == 0)];
        if (reading.Dataset is not null || reading.IsLiteral)
        {
            return SmallFile.Number(reading.Dataset ?? "1") is >= 1 and var number && number <= pages.Length && double.IsInteger(number)
                ? ([pages[(int)number - 1]], TiffStack.OnePage)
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

        return (pages, TiffDescription.Read(path, pages[0], pages.Length));
    }

    private static bool HasGreyPalette(TiffDirectory page) =>
        page.Count(TiffTag.COLORMAP) == 3 * 256 && page.Numbers(TiffTag.COLORMAP).Index().All(entry => (int)entry.Item >> 8 == entry.Index % 256);

    /// <summary>The tags are read again, because they may be large and most inputs are never copied.</summary>
    private static IReadOnlyList<KeyValuePair<TiffTag, object>>[] TagsOfCopy(
        string path,
        Reading reading,
        FileContext context,
        TiffLayout layout,
        string name,
        KeyValuePair<TiffTag, object>[] placing)
    {
        using ByteStore file = context.Store.OpenInput(path);
        List<TiffDirectory> all = TiffDirectory.All(path, file, context.Cancellation);
        TiffDirectory[] pages = ChoosePages(path, all, reading).Pages;
        List<KeyValuePair<TiffTag, object>>[] tags =
            Array.ConvertAll(pages, page => KeptTags.Of(page, layout.KeepsType).ToList());
        if (TiffDescription.TellsOfPages(pages[0]))
        {
            tags[0].RemoveAll(tag => tag.Key == TiffTag.IMAGEDESCRIPTION);
            SampleType? newType = layout.KeepsType ? null : layout.Chunks.Info.Type.AsFloat;
            if (pages.Length == all.Count(page => (Kind(page) & (Reduced | Mask)) == 0))
                tags[0].Add(new(TiffTag.IMAGEDESCRIPTION, TiffDescription.ForCopy(pages[0], newType, name)));
        }

        tags[0].AddRange(placing);
        return tags;
    }

    private static TiffFile? OpenMask(TiffFile pixels, List<TiffDirectory> all, string? maskPath)
    {
        TiffDirectory? inside = all.Skip(1).FirstOrDefault(page => (Kind(page) & (Reduced | Mask)) == Mask);
        if (inside is null && maskPath is null)
            return null;
        string path = inside is null ? maskPath! : pixels.Path;
        using ByteStore file = pixels.Context.Store.OpenInput(path);
        TiffDirectory tags = inside ?? new TiffDirectory(path, file);
        var layout = TiffLayout.Read(path, tags, TiffStack.OnePage);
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
