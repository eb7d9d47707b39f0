using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Formats.Hdf5.Structures;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>
/// One dataset of an HDF5 or netCDF-4 file. Tessera reads the format itself, because no library that it could ship on
/// all its platforms reads every layout rightly or can change a file.
/// </summary>
/// <param name="path">The file.</param>
/// <param name="dataset">Where its numbers lie.</param>
/// <param name="context">The one in which it was opened.</param>
/// <param name="layout">The dataset's layout under its description, if it has one.</param>
internal sealed class Hdf5File(string path, Hdf5Dataset dataset, FileContext context, ChunkLayout? layout = null)
    : ChunkedFile(path, layout ?? dataset.Layout, dataset.Fill ?? new byte[dataset.Layout.Info.Type.Bytes], context)
{
    /// <summary>The open file, if it is to be closed with this.</summary>
    private ByteStore? Owned { get; init; }

    /// <summary>The marker of missing data that netCDF implies, and a copy in floats must state.</summary>
    private double? ImpliedFill { get; init; }

    /// <summary>Opens the chosen dataset. Disposing of the result closes the content.</summary>
    public static ArrayFile Open(string path, ByteStore content, Reading reading, FileContext context) =>
        Guarded(path, () =>
    {
        var catalog = new Hdf5Catalog(path, new Hdf5Container(content, context.Cancellation), context);
        string name = (reading with { Dataset = catalog.Resolve(reading.Dataset) })
            .Choose(path, catalog.Arrays, () => catalog.Images);
        (Hdf5Dataset dataset, Variable array) = (catalog.Open(name), catalog[name]);
        (ArrayInfo stored, double? implied) = (dataset.Layout.Info, NetCdfTypes.DefaultFill(dataset.Layout.Info.Type));
        dataset.Layout.CheckNotHollow(path, _ => dataset.StoredChunks);

        // Files from before netCDF 4.4 have no attribute that marks them, but they have its fill value.
        bool hasDefault = dataset.Fill is { } fill && NumberCodec.For(stored.Type).Load(fill) == implied;
        implied = (catalog.IsNetCdf || hasDefault) && array.Attributes["_FillValue"] is null ? implied : null;
        if (implied is not null)
            array.Attributes["_FillValue"] = implied;

        var described =
            Description.Read(path, stored, array, null, catalog.OfFile, leaf => catalog.Beside(array, leaf), reading);
        described = described.WithOthers(catalog.Images.Count(other => other != name));
        return described.Coding.On(
            new Hdf5File(path, dataset, context, dataset.Layout.SeenAs(described.Info, described.Axes))
            {
                Warnings = described.Warnings,
                Owned = content,
                ImpliedFill = implied,
            });
    });

    /// <summary>Words the exceptions of <see cref="FieldReader"/> as refusals.</summary>
    public static TResult Guarded<TResult>(string path, Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (NotSupportedException e)
        {
            throw BadFile.Unsupported(
                path,
                e.Message,
                "Save the array as an ordinary dataset with h5py, or try: h5repack -f GZIP=1 IN OUT",
                e);
        }
        catch (Exception e) when (e is InvalidDataException or OverflowException)
        {
            throw BadFile.Corrupt(path, e is OverflowException ? "it declares an impossible size" : e.Message, e);
        }
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        Guarded(Path, () => new Hdf5Copy(target.Protecting(Path), this, dataset, gridRank, ImpliedFill));

    public override void Dispose()
    {
        Owned?.Dispose();
        base.Dispose();
    }

    protected override byte[]? Unpack(long chunk) => dataset.Unpack(Layout.StoredNumberOf(chunk));
}
