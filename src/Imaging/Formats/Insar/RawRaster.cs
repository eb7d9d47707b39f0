using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>Rows of numbers with a header beside them. Of several, the first of ISCE's, ROI_PAC's, ENVI's and GAMMA's counts.</summary>
internal sealed class RawRaster(StridedFile rows, Sidecar[] headers, GdalSidecars gdal)
    : ArrayFile(rows.Path, rows.Info, rows.Context)
{
    public static string[] OfComplex { get; } = [".int", ".flat", ".slc", ".cpx"];

    /// <summary>With two bands, these hold an amplitude and then the value.</summary>
    public static string[] OfPairs { get; } = [".cor", ".coh", ".phs", ".unw", ".hgt", ".msk"];

    public override bool IsReadByBox => true;

    public static bool HasHeader(string path, IStore store) =>
        store.IsFile(path)
        && (SmallFile.Find(store, path + IsceHeader.Suffix, path + RoiPacHeader.Suffix)
            ?? EnviHeader.Find(path, store)
            ?? GammaHeader.Find(path, store)) is not null;

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        ByteStore content = context.Store.OpenInput(path);
        try
        {
            (string File, Sidecar Header)[] found = ReadHeaders(path, content.Length, reading, context.Store);
            (StridedLayout layout, var gdal) = (found[0].Header.Layout, new GdalSidecars(path, context.Store));
            BadFile.CheckLength(path, layout.Length, content.Length);
            ByteOrder.Check(
                path, content, layout, "GAMMA writes big-endian, and the others little-endian. Correct the header, or use GAMMA's .par in its place.");
            GeoPlace? place = found.Select(one => one.Header.Layout.Info.Georeference).FirstOrDefault(one => one is not null);
            layout = layout with { Info = gdal.Describe(layout.Info with { Georeference = place }) };
            var stored = new StridedFile(path, content, layout, _ => content.Head(layout.Offset), context);
            ArrayFile file = new RawRaster(stored, [.. found.Select(one => one.Header)], gdal)
            {
                Companions = [.. found.Select(one => one.File), .. gdal.Files],
                LostInCopy = gdal.HasOverviews ? ["the overviews"] : [],
            };
            file = reading.IsLiteral ? file : gdal.Decode(found[0].Header.Coding, layout.Info.SamplesPerVoxel(2) / layout.Info.Type.Parts).On(file);
            return layout.Info is { Shape: [_, _, 2], Type.IsComplex: false } && Sidecar.IsNamed(path, OfPairs) ? GatedFile.BehindAmplitude(file) : file;
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public static ArrayWriter Create(Destination destination, Sidecar header)
    {
        ArrayWriter rows = new StridedWriter(destination, header.Layout, 2, new StartingBytes([], header.Layout));
        if (header.Coding.MarksMissing)
            rows = new MappedWriter(rows, (_, samples, _) => header.Coding.Encode(samples, header.Layout.Info.Type), pieces => pieces);
        return WithHeaders(
            destination, rows, [.. header.FilesFor(destination.Path, header.Layout.Info.Type)], aux: null);
    }

    public override double[] Read(int gridRank, Box box) => rows.Read(gridRank, box);

    public override ArrayWriter CreateCopy(Destination target, int gridRank) => WithHeaders(
        target.Protecting(Companions),
        rows.CreateCopy(target, gridRank),
        [.. headers.SelectMany(header => header.FilesFor(target.Path, Info.Type.AsFloat))],
        gdal.AuxOfCopy);

    public override void Dispose() => rows.Dispose();

    private static ArrayWriter WithHeaders(
        Destination destination, ArrayWriter rows, (string Path, byte[] Text)[] texts, byte[]? aux)
    {
        (string path, IStore store) = (destination.Path, destination.Context.Store);
        string[] byRank = [path + IsceHeader.Suffix, path + RoiPacHeader.Suffix, path + ".hdr", System.IO.Path.ChangeExtension(path, ".hdr")];
        if (destination.IsReserved
            && byRank.TakeWhile(other => other != texts[0].Path).FirstOrDefault(store.IsFile) is { } older)
            throw new InputException($"{older} would be taken for the header of {path}. Remove it, or choose another name.");
        return GdalSidecars.Accompany(destination, rows, texts, aux);
    }

    /// <summary>ISCE often writes ROI_PAC's header too, and a copy keeps both.</summary>
    private static (string File, Sidecar Header)[] ReadHeaders(string path, long length, Reading reading, IStore store)
    {
        string? isce = SmallFile.Find(store, path + IsceHeader.Suffix);
        string? roiPac = SmallFile.Find(store, path + RoiPacHeader.Suffix);
        if (isce is not null && IsceHeader.Parse(path, isce, store) is var first)
        {
            bool hasBoth = roiPac is not null && first.Layout.Info.Type.AsFloat.Number == NumberType.Float32 && first.Layout.Info.Type.IsFloat
                && Sidecar.IsNamed(path, first.Layout.Info.Type.IsComplex ? OfComplex : OfPairs);
            return hasBoth
                ? [(isce, first), (roiPac!, RoiPacHeader.Parse(path, roiPac!, length, store))]
                : [(isce, first)];
        }

        return roiPac is not null ? [(roiPac, RoiPacHeader.Parse(path, roiPac, length, store))]
            : EnviHeader.Find(path, store) is { } envi ? [(envi, EnviHeader.Parse(path, envi, reading.IsMask, store))]
            : GammaHeader.Find(path, store) is { } gamma ? [(gamma, GammaHeader.Parse(path, gamma, length, store))]
            : throw new InputException(
                $"{path} has no header that tells its size.\nPut {path}.xml (ISCE), {path}.rsc (ROI_PAC), {path}.hdr (ENVI) or {path}.par (GAMMA) beside it.");
    }
}
