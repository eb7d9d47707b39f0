using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>Rows of numbers with a header beside them. Of several, the first of ISCE's, ROI_PAC's, ENVI's and GAMMA's counts.</summary>
internal sealed class RawRaster(StridedFile rows, Sidecar[] headers, GdalSidecars gdal) : ArrayFile(rows.Path, rows.Info)
{
    public static string[] OfComplex { get; } = [".int", ".flat", ".slc", ".cpx"];

    /// <summary>With two bands, these hold an amplitude and then the value.</summary>
    public static string[] OfPairs { get; } = [".cor", ".coh", ".phs", ".unw", ".hgt", ".msk"];

    public override bool IsReadByBox => true;

    public static bool HasHeader(string path) =>
        File.Exists(path)
        && (SmallFile.Find(path + IsceHeader.Suffix, path + RoiPacHeader.Suffix) ?? EnviHeader.Find(path) ?? GammaHeader.Find(path)) is not null;

    public static ArrayFile Open(string path, Reading reading)
    {
        FileStore content = FileStore.OpenInput(path);
        try
        {
            (string File, Sidecar Header)[] found = ReadHeaders(path, content.Length, reading);
            (StridedLayout layout, var gdal) = (found[0].Header.Layout, new GdalSidecars(path));
            BadFile.CheckLength(path, layout.Length, content.Length);
            ByteOrder.Check(
                path, content, layout, "GAMMA writes big-endian, and the others little-endian. Correct the header, or use GAMMA's .par in its place.");
            GeoPlace? place = found.Select(one => one.Header.Layout.Info.Georeference).FirstOrDefault(one => one is not null);
            layout = layout with { Info = gdal.Describe(layout.Info with { Georeference = place }) };
            ArrayFile file = new RawRaster(new StridedFile(path, content, layout, _ => content.Head(layout.Offset)), [.. found.Select(one => one.Header)], gdal)
            {
                Companions = [.. found.Select(one => one.File), .. gdal.Files],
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

    public static ArrayWriter Create(string path, Sidecar header, IEnumerable<string?> otherFiles)
    {
        ArrayWriter rows = new StridedWriter(path, otherFiles, header.Layout, 2, new StartingBytes([], header.Layout));
        if (header.Coding.MarksMissing)
            rows = new MappedWriter(rows, (_, samples, _) => header.Coding.Encode(samples, header.Layout.Info.Type), pieces => pieces);
        return WithHeaders(path, rows, [header.For(path, header.Layout.Info.Type)], aux: null, otherFiles);
    }

    public override double[] Read(int gridRank, Box box) => rows.Read(gridRank, box);

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) => WithHeaders(
        target, rows.CreateCopy(target, gridRank, otherFiles), [.. headers.Select(header => header.For(target, Info.Type.AsFloat))], gdal.AuxOfCopy,
        [.. Companions, .. otherFiles]);

    public override void Dispose() => rows.Dispose();

    private static SidecarWriter WithHeaders(string path, ArrayWriter rows, (string Path, byte[] Text)[] texts, byte[]? aux, IEnumerable<string?> otherFiles)
    {
        string[] byRank = [path + IsceHeader.Suffix, path + RoiPacHeader.Suffix, path + ".hdr", System.IO.Path.ChangeExtension(path, ".hdr")];
        if (byRank.TakeWhile(other => other != texts[0].Path).FirstOrDefault(File.Exists) is { } older)
            throw new InputException($"{older} would be taken for the header of {path}. Remove it, or choose another name.");
        if (aux is null)
            GdalSidecars.CheckNoneOverrides(path);
        return new SidecarWriter(rows, aux is null ? texts : [.. texts, (path + GdalSidecars.AuxSuffix, aux)], otherFiles);
    }

    /// <summary>ISCE often writes ROI_PAC's header too, and a copy keeps both.</summary>
    private static (string File, Sidecar Header)[] ReadHeaders(string path, long length, Reading reading)
    {
        string? isce = SmallFile.Find(path + IsceHeader.Suffix), roiPac = SmallFile.Find(path + RoiPacHeader.Suffix);
        if (isce is not null && IsceHeader.Parse(path, isce) is var first)
        {
            bool hasBoth = roiPac is not null && first.Layout.Info.Type.AsFloat.Number == NumberType.Float32 && first.Layout.Info.Type.IsFloat
                && Sidecar.IsNamed(path, first.Layout.Info.Type.IsComplex ? OfComplex : OfPairs);
            return hasBoth ? [(isce, first), (roiPac!, RoiPacHeader.Parse(path, roiPac!, length))] : [(isce, first)];
        }

        return roiPac is not null ? [(roiPac, RoiPacHeader.Parse(path, roiPac, length))]
            : EnviHeader.Find(path) is { } envi ? [(envi, EnviHeader.Parse(path, envi, reading.IsMask))]
            : GammaHeader.Find(path) is { } gamma ? [(gamma, GammaHeader.Parse(path, gamma, length))]
            : throw new InputException(
                $"{path} has no header that tells its size.\nPut {path}.xml (ISCE), {path}.rsc (ROI_PAC), {path}.hdr (ENVI) or {path}.par (GAMMA) beside it.");
    }
}
