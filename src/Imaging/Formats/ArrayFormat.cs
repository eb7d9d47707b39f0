using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Mif;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>A file format, and the table of all of them.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Extensions">In lower case. A file may be written back under any of them.</param>
/// <param name="Open">Opens an existing file.</param>
/// <param name="Create">Starts a file of zeros, given its path, an array with a grid rank, and the files that it must not replace.</param>
internal sealed record ArrayFormat(
    string Name, string[] Extensions, Func<string, ArrayFile> Open, Func<string, ArrayInfo, IEnumerable<string?>, ArrayWriter> Create)
{
    private static readonly ArrayFormat[] All =
    [
        new("NIfTI", [".nii", ".nii.gz"], Nifti.Open, Nifti.Create) { IsOfScanners = true },
        new(MifFile.FormatName, [".mif", ".mif.gz"], MifFile.Open, MifFile.Create) { IsOfScanners = true },
        new("NumPy", [".npy"], Npy.Open, Npy.Create),
        new("NRRD", [".nrrd", ".nhdr"], NrrdFile.Open, NrrdFile.Create) { IsOfScanners = true },
        new("CSV", [".csv", ".tsv"], path => CsvFile.Open(path, []), CsvFile.Create) { OpenColumns = CsvFile.Open },
        new("PNG or JPEG", PictureFile.Extensions, PictureFile.Open, PictureWriter.Create),
        new("Zarr", [".zarr"], Zarr.ZarrStore.Open, Zarr.ZarrStore.Create) { Claims = Zarr.ZarrStore.Claims },
        new("TIFF", [".tif", ".tiff"], GeoTiff.TiffFile.Open, GeoTiff.TiffFile.Create) { IsOfSatellites = true },
        new("raw InSAR", Insar.RawRaster.Extensions, Insar.RawRaster.Open, Insar.RawRaster.Create) { IsOfSatellites = true },
    ];

    private static readonly (string Name, string[] Extensions, string WayOut)[] Unsupported =
    [
        ("an MRtrix header without its data", [".mih"], "Join them with: mrconvert IN.mih OUT.mif"),
        ("an EBSD map", [".ang", ".ctf"], "Save its orientations as quaternions in .npy, and give --manifold so3."),
    ];

    /// <summary>Whether it is a format of MRI, in which tensors are taken for diffusion tensors.</summary>
    public bool IsOfScanners { get; init; }

    /// <summary>Whether it is a format of remote sensing, in which angles are taken for an interferogram.</summary>
    public bool IsOfSatellites { get; init; }

    /// <summary>For tables: opens some columns.</summary>
    public Func<string, IReadOnlyList<string>, ArrayFile>? OpenColumns { get; init; }

    /// <summary>Recognises paths that do not end in one of the extensions.</summary>
    public Func<string, bool> Claims { get; init; } = _ => false;

    public static ArrayFormat Of(string path) => Array.Find(All, format => format.Matches(path)) ?? throw new InputException(
        Directory.Exists(path)
            ? $"{path} is a directory. Name a file."
            : Array.Find(
                Unsupported, format => format.Extensions.Any(end => path.EndsWith(end, StringComparison.OrdinalIgnoreCase))) is ({ } name, _, var wayOut)
            ? $"{path} is {name}, which is not supported.\n{wayOut}"
            : $"{path} is not named like a supported format. Use one of {string.Join(", ", All.SelectMany(f => f.Extensions))}.");

    public static ArrayFile OpenFile(string path) => Of(path).Open(path);

    public static ArrayFile OpenFile(string path, IReadOnlyList<string> columns) => columns.Count == 0
        ? OpenFile(path)
        : Of(path).OpenColumns?.Invoke(path, columns) ?? throw new InputException($"--column is for CSV and TSV files, and {path} is none. Leave it out.");

    /// <summary>Starts a new file of zeros, to be filled box by box and committed.</summary>
    /// <param name="path">Its extension chooses the format.</param>
    /// <param name="grid">The lengths of one, two or three axes.</param>
    /// <param name="value">The trailing axes: [6] or [3, 3] for tensors, none for a mask.</param>
    /// <param name="number">How to store the samples.</param>
    /// <param name="spacing">One per grid axis, for the formats that keep it.</param>
    public static ArrayWriter CreateFile(
        string path, int[] grid, int[] value, NumberType number = NumberType.Float32, double[]? spacing = null) =>
        Of(path).Create(path, new ArrayInfo([.. grid, .. value], new SampleType(number)) { GridRank = grid.Length, Spacing = spacing }, []);

    public bool Matches(string path) => Extensions.Any(extension => path.EndsWith(extension, StringComparison.OrdinalIgnoreCase)) || Claims(path);
}
