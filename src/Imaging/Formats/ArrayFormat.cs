using Tessera.Imaging.Arrays;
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
        new("NIfTI", [".nii", ".nii.gz"], Nifti.Open, Nifti.Create),
        new("NumPy", [".npy"], Npy.Open, Npy.Create),
        new("Zarr", [".zarr"], Zarr.ZarrStore.Open, Zarr.ZarrStore.Create) { Claims = Zarr.ZarrStore.Claims },
        new("TIFF", [".tif", ".tiff"], GeoTiff.TiffFile.Open, GeoTiff.TiffFile.Create),
        new("raw InSAR", Insar.RawRaster.Extensions, Insar.RawRaster.Open, Insar.RawRaster.Create),
    ];

    /// <summary>Recognises paths that do not end in one of the extensions.</summary>
    public Func<string, bool> Claims { get; init; } = _ => false;

    public static ArrayFormat Of(string path) => Array.Find(All, format => format.Matches(path)) ?? throw new InputException(
        Directory.Exists(path)
            ? $"{path} is a directory. Name a file."
            : $"{path} is not named like a supported format. Use one of {string.Join(", ", All.SelectMany(f => f.Extensions))}.");

    public static ArrayFile OpenFile(string path) => Of(path).Open(path);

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
