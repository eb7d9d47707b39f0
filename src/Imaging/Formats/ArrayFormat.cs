using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.GeoTiff;
using Tessera.Imaging.Formats.Hdf5;
using Tessera.Imaging.Formats.Insar;
using Tessera.Imaging.Formats.Mif;
using Tessera.Imaging.Formats.NetCdf;
using Tessera.Imaging.Formats.Zarr;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>A file format, and the table of all of them.</summary>
/// <param name="Name">For messages.</param>
/// <param name="Extensions">In lower case. A file may be written back under any of them.</param>
/// <param name="Open">Opens an existing file.</param>
/// <param name="Create">Starts a file of zeros, given its destination and an array with a grid rank.</param>
/// <param name="Holds">What a new file at that path keeps of that array.</param>
internal sealed record ArrayFormat(
    string Name,
    string[] Extensions,
    Func<string, Reading, FileContext, ArrayFile> Open,
    Func<Destination, ArrayInfo, ArrayWriter> Create,
    Func<string, ArrayInfo, Trait> Holds)
{
    private static readonly string[] MifEndings = [".mif", ".mif.gz"];

    private static readonly ArrayFormat Isce = new(
        "raw InSAR", [.. RawRaster.OfComplex.Concat(RawRaster.OfPairs).SelectMany(end => new[] { end, end + ".geo" })], RawRaster.Open,
        (target, info) => RawRaster.Create(target, IsceHeader.Compose(target.Path, info)),
        (_, info) => Trait.Numbers | (Trait.GeoTransform | Trait.ReferenceSystem).If(IsceHeader.Holds(info.Georeference)))
    { IsOfSatellites = true };

    private static readonly ArrayFormat[] All =
    [
        new("NIfTI", [".nii", ".nii.gz"], (path, _, context) => Nifti.Open(path, context), Nifti.Create, OfScanner)
        {
            IsOfScanners = true,
        },
        new(MifFile.FormatName, MifEndings, (path, _, context) => MifFile.Open(path, context), MifFile.Create,
            OfScanner)
        {
            IsOfScanners = true,
        },
        new("NumPy", [".npy"], (path, _, context) => Npy.Open(path, context), Npy.Create, (_, _) => Trait.Numbers),
        new("NumPy archive", [".npz"], Npz.Open, Npz.Create, (_, _) => Trait.Numbers) { HasDatasets = true },
        new("NRRD", [".nrrd", ".nhdr"], NrrdFile.Open, NrrdFile.Create, OfNrrd) { IsOfScanners = true },
        new("table", [".csv", ".tsv", ".txt"], CsvFile.Open, CsvFile.Create, (_, _) => Trait.Numbers & ~Trait.Complex) { HasColumns = true },
        new("PNG or JPEG", PictureFile.Extensions, PictureFile.Open, PictureWriter.Create,
            (path, info) => (Trait.Missing | Trait.Exactness.If(info.White is not null)).If(!PictureFile.IsJpeg(path))),
        new("Zarr", [".zarr"], ZarrStore.Open, ZarrStore.Create, OfContainer)
        {
            Claims = ZarrStore.Claims,
            HasDatasets = true,
            Copies = target => !ZarrStore.NamesNewGroup(target),
        },
        new("HDF5", [".h5", ".hdf5", ".he5"], OpenHdf5OrNetCdf, Hdf5Writer.Create, OfContainer) { HasDatasets = true },
        new("netCDF", [".nc", ".nc4", ".cdf"], OpenHdf5OrNetCdf, Hdf5Writer.Create, OfContainer) { HasDatasets = true },
        new("TIFF", [".tif", ".tiff"], TiffImage.Open, TiffImage.Create, OfTiff) { IsOfSatellites = true, HasDatasets = true },
        Isce,
        Isce with
        {
            Name = "ENVI",
            Extensions = [".img", ".envi", ".bsq", ".bil", ".bip"],
            Create = (target, info) => RawRaster.Create(target, EnviHeader.Compose(target.Path, info)),
            Holds = (_, info) => Trait.Numbers | Trait.GeoTransform.If(info.Georeference?.IsAlongAxes == true)
                | Trait.ReferenceSystem.If(info.Georeference?.System?.Wkt is not null),
        },
        Isce with
        {
            Name = "GAMMA",
            Extensions = [".diff", ".flt", ".cc"],
            Create = (target, info) => RawRaster.Create(target, GammaHeader.Compose(target.Path, info)),
            Holds = (_, info) => Trait.Numbers | (Trait.GeoTransform | Trait.ReferenceSystem).If(GammaHeader.Holds(info.Georeference)),
        },
    ];

    /// <summary>For files that are not named like any format.</summary>
    private static readonly ArrayFormat[] Unnamed =
    [
        Isce with { Name = "raw", Extensions = [], Claims = RawRaster.HasHeader },
        Array.Find(All, format => format.HasColumns)! with { Extensions = [".dat"] },
    ];

    private static readonly (string Name, string[] Extensions, string WayOut)[] Unsupported =
    [
        ("an MRtrix header without its data", [".mih"], "Join them with: mrconvert IN.mih OUT.mif"),
        ("an EBSD map", [".ang", ".ctf"],
            $"Save its orientations as quaternions in .npy, and give {Setting.Manifold.Mention("so3")}."),
        ("a header", [".hdr", ".rsc", ".par", ".xml"], "Name the raster that it describes. Save an Analyze or NIfTI pair as a single .nii file."),
    ];

    /// <summary>Whether it is a format of MRI, in which tensors are taken for diffusion tensors.</summary>
    public bool IsOfScanners { get; init; }

    /// <summary>Whether it is a format of remote sensing, in which angles are taken for an interferogram.</summary>
    public bool IsOfSatellites { get; init; }

    public bool HasColumns { get; init; }

    public bool HasDatasets { get; init; }

    /// <summary>Recognises paths that do not end in one of the extensions.</summary>
    public Func<string, IStore, bool> Claims { get; init; } = (_, _) => false;

    /// <summary>Whether a result at that destination can be a patched copy of an input in this format.</summary>
    public Func<Destination, bool> Copies { get; init; } = _ => true;

    /// <summary>
    /// An open file that is named like no format has been read as a table, because columns were chosen.
    /// </summary>
    public static ArrayFormat Of(ArrayFile file) => Of(file.Path, file.Context.Store, hasColumns: true);

    public static ArrayFormat Of(Destination destination) => Of(destination.Path, destination.Context.Store);

    public static ArrayFormat Of(string path, IStore store, bool hasColumns = false) =>
        Find(path, store) ?? (hasColumns && !store.IsFolder(path) ? Unnamed[^1] : null) ?? throw new InputException(
        store.IsFolder(path) ? $"{path} is a directory. Name a file."
        : Array.Find(Unsupported, format => HasEnding(path, format.Extensions)) is ({ } name, _, var wayOut)
        ? $"{path} is {name}, which is not supported.\n{wayOut}"
        : $"{path} is not named like a supported format. Use one of "
        + string.Join(", ", All.SelectMany(format => format.Extensions.Take(4))
            .Where(end => !end.EndsWith(".geo", StringComparison.Ordinal)))
        + $".\nA table may have any name if {Setting.Column.Mention()} is given.");

    public static bool IsMif(string path) => HasEnding(path, MifEndings);

    public static bool IsTable(string path) =>
        All.Any(format => format.HasColumns && HasEnding(path, format.Extensions));

    public static ArrayFile OpenFile(string path, FileContext context, Reading? reading = null)
    {
        (ArrayFormat format, reading) = (Of(path, context.Store, reading?.Columns.Count > 0), reading ?? new Reading());
        if (reading.Columns.Count > 0 && !format.HasColumns)
            throw new InputException(
                $"{Setting.Column.Mention()} is for CSV and TSV files and other tables, and {path} is none. "
                + "Leave it out.");
        if (reading.Dataset is not null && !format.HasDatasets)
            throw new InputException(
                $"{Setting.Dataset.Mention()} is for files of several arrays, and {path} is none. Leave it out.");
        double? marker = SmallFile.Number(reading.NoData);
        if (reading.NoData is not null && marker is null && !format.HasColumns)
            throw new InputException(
                $"{Setting.NoData.Mention()} cannot be {Mentions.Quoted(reading.NoData)}. "
                + "Only in a table can it be text; give a number.");
        var coding = new Coding { Markers = marker is { } number && !double.IsNaN(number) ? [number] : [] };
        return coding.On(format.Open(path, reading, context));
    }

    /// <summary>As <see cref="OpenFile"/>, where FILE/NAME stands for an array in a file.</summary>
    public static ArrayFile OpenPart(string path, FileContext context, Reading reading)
    {
        string? file = path;
        while (!string.IsNullOrEmpty(file) && !context.Store.Exists(file))
            file = Path.GetDirectoryName(file);
        return file != path && file is not null && context.Store.IsFile(file)
            ? OpenFile(file, context, reading with { Dataset = Path.GetRelativePath(file, path).Replace('\\', '/') })
            : OpenFile(path, context, reading);
    }

    /// <summary>Starts a new file of zeros, to be filled box by box and committed.</summary>
    /// <param name="destination">Its extension chooses the format.</param>
    /// <param name="grid">The lengths of one, two or three axes.</param>
    /// <param name="value">The trailing axes: [6] or [3, 3] for tensors, none for a mask.</param>
    /// <param name="number">How to store the samples.</param>
    /// <param name="spacing">One per grid axis, for the formats that keep it.</param>
    public static ArrayWriter CreateFile(
        Destination destination,
        int[] grid,
        int[] value,
        NumberType number = NumberType.Float32,
        double[]? spacing = null)
    {
        var info = new ArrayInfo([.. grid, .. value], new SampleType(number));
        return Of(destination).Create(destination, info with { GridRank = grid.Length, Spacing = spacing });
    }

    /// <summary>Whether a result is a patched copy of its input. Otherwise it is a conversion.</summary>
    public static bool IsCopy(ArrayFile input, Destination destination)
    {
        (ArrayFormat format, string path, IStore store) = (Of(input), destination.Path, destination.Context.Store);
        bool keepsEnding =
            Path.GetExtension(path).Equals(Path.GetExtension(input.Path), StringComparison.OrdinalIgnoreCase);
        return format.Copies(destination)
            && (format.Matches(path, store)
                || (Find(path, store) is null && store.IsFolder(path))
                || (Unnamed.Contains(format) && (keepsEnding || (format.HasColumns && IsTable(path)))));
    }

    /// <summary>The warning about all that a new file drops of an image, if it drops anything.</summary>
    public static string[] Losses(Destination destination, ArrayInfo info)
    {
        (string path, ArrayFormat format) = (destination.Path, Of(destination));
        string[] lost = Warning(path, Traits.Lost(info, format.Holds(path, info)));
        if (info.Georeference?.Transform is null || format.Name != "Zarr" || ZarrStore.NamesNewGroup(destination))
            return lost;
        return
        [
            .. lost,
            $"{path} is a bare array, in which only Tessera finds the geotransform. "
                + $"For xarray and GDAL, write {path}/NAME.",
        ];
    }

    public static string[] Warning(string path, IEnumerable<string> lost) =>
        string.Join("; ", lost) is { Length: > 0 } list ? [$"{path} does not keep {list}."] : [];

    private static ArrayFormat? Find(string path, IStore store) =>
        Array.Find(All, format => format.Matches(path, store))
        ?? (Unsupported.Any(format => HasEnding(path, format.Extensions))
            ? null
            : Array.Find(Unnamed, format => format.Matches(path, store)));

    private static bool HasEnding(string path, string[] extensions) => extensions.Any(end => path.EndsWith(end, StringComparison.OrdinalIgnoreCase));

    /// <summary>The order of tensors implies their frame. Nothing does that of vectors.</summary>
    private static Trait OfScanner(string path, ArrayInfo info) => Trait.Numbers | Trait.Spacing | Trait.Position | Trait.Frame.If(Traits.Width(info) == 6);

    private static Trait OfNrrd(string path, ArrayInfo info) => Trait.Exactness | Trait.Missing | Trait.Complex.If(Traits.Width(info) == 2)
        | Trait.Spacing | Trait.Position | Trait.Frame | Trait.ValueUnit.If(NrrdHeader.CanHold(info.ValueUnit));

    private static Trait OfContainer(string path, ArrayInfo info) =>
        ~(Trait.ControlPoints | Trait.ReferenceSystem.If(info.Georeference?.System?.Definition is null)
            | Trait.Coordinates.If(ZarrStore.IsNamedLikeOne(path)));

    /// <summary>Both formats are found under both names.</summary>
    private static ArrayFile OpenHdf5OrNetCdf(string path, Reading reading, FileContext context)
    {
        ByteStore content = context.Store.OpenInput(path);
        try
        {
            return ClassicHeader.Begins(content)
                ? ClassicFile.Open(path, content, reading, context)
                : Hdf5File.Open(path, content, reading, context);
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    private static Trait OfTiff(string path, ArrayInfo info) =>
        Trait.Numbers | Trait.Spacing | Trait.GeoTransform | Trait.ControlPoints | Trait.ValueUnit
        | Trait.ReferenceSystem.If(GeoTags.HoldsSystem(info.Georeference));

    private bool Matches(string path, IStore store) => HasEnding(path, Extensions) || Claims(path, store);
}
