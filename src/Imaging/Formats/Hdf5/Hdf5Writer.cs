using System.Runtime.InteropServices;
using PureHDF;
using PureHDF.Selections;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>A new HDF5 file with one array of floats, not compressed. Its axes and coordinates are those of netCDF-4.</summary>
internal static class Hdf5Writer
{
    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        string path = destination.Path;
        bool isWide = info.Type.AsFloat.Number == NumberType.Float64;
        info = info with { Type = new SampleType(isWide ? NumberType.Float64 : NumberType.Float32, info.Type.IsComplex) };
        var file = AtomicFile.Reserve(destination, new Footprint(info.PlainBytes));
        var array = new PatchedArray(path, info, info.GridRank!.Value, start: null, destination.Context);
        Action<ArrayFile, Stream, Func<string, object>, CancellationToken> write = (isWide, info.Type.IsComplex) switch
        {
            (false, false) => Write<float>,
            (true, false) => Write<double>,
            (false, true) => Write<Hdf5Values.Pair<float>>,
            (true, true) => Write<Hdf5Values.Pair<double>>,
        };
        void Finish(CancellationToken cancellation)
        {
            // h5py gives C strings as bytes, and GDAL reads no others from netCDF.
            bool isNetCdf = Path.GetExtension(path).StartsWith(".nc", StringComparison.OrdinalIgnoreCase);
            file.WriteWith(stream => write(array, stream, isNetCdf ? CStrings.Of : text => text, cancellation));
            CStrings.Retype(file.Stream, cancellation);
            file.Commit();
        }

        return array.WriterFor(Finish, file);
    }

    private static void Write<TElement>(ArrayFile array, Stream stream, Func<string, object> text, CancellationToken cancellation)
        where TElement : unmanaged
    {
        (ArrayInfo info, int rank) = (array.Info, array.Info.GridRank!.Value);
        string name = info.Labels?.Name is { Length: > 0 } own
            && !own.EndsWith(".zarr", StringComparison.OrdinalIgnoreCase) && !Description.NamesOfAxes(info).Contains(own)
            ? own : "image";
        Variable[] variables = Description.Compose(info, name, [.. Enumerable.Range(0, info.Shape.Length)], isAlone: false);
        var root = new H5File { Attributes = Hdf5Values.ToAttributes(info.Labels?.OfFile.Without(["NO_DATA_VALUE", OwnAttribute.Name]) ?? [], text) };
        H5Group group = variables[0].Group.Split('/', StringSplitOptions.RemoveEmptyEntries)
            .Aggregate((H5Group)root, (outer, part) => (H5Group)(outer[part] = new H5Group()));
        ulong[] shape = Array.ConvertAll(info.Shape, length => (ulong)length);
        var values = new H5Dataset<TElement[]>(shape) { Attributes = Hdf5Values.ToAttributes(variables[0].Attributes.Without(["_CRS"]), text) };
        // Without it, GDAL reads NaN as 0.
        if (!info.Type.IsComplex && info.MarksMissing)
            values.Attributes["_FillValue"] = info.Type.Number == NumberType.Float64 ? (object)double.NaN : float.NaN;
        foreach (Variable other in variables.Skip(1))
            group[other.Leaf] = new H5Dataset(other.Shape is [] ? 0 : other.Values()) { Attributes = Hdf5Values.ToAttributes(other.Attributes, text) };
        foreach ((int axis, string leaf) in variables[0].Axes!.Index())
        {
            bool isBare = group.TryAdd(leaf, new H5Dataset(new byte[shape[axis]]));
            Dictionary<string, object> attributes = ((H5Dataset)group[leaf]).Attributes;
            (attributes["CLASS"], attributes["_Netcdf4Dimid"]) = (CStrings.Of("DIMENSION_SCALE"), axis);
            attributes["NAME"] = CStrings.Of(isBare ? "This is a netCDF dimension but not a netCDF variable." : leaf);
        }

        values.Attributes["DIMENSION_LIST"] = variables[0].Axes!.Select(leaf => new[] { new H5ObjectReference((H5Dataset)group[leaf]) }).ToArray();
        group[variables[0].Leaf] = values;
        using H5NativeWriter writer = root.BeginWrite(stream);
        foreach (Box slab in PieceLayout.InRasterOrder(info, rank))
        {
            cancellation.ThrowIfCancellationRequested();
            ulong[] start = [.. shape.Select((_, axis) => axis < rank ? (ulong)slab.Start[axis] : 0)];
            ulong[] size = [.. shape.Select((length, axis) => axis < rank ? (ulong)slab.Size[axis] : length)];
            TElement[] elements = [.. MemoryMarshal.Cast<byte, TElement>(NumberCodec.ToBytes(array.Read(rank, slab), info.Type))];
            writer.Write(values, elements, fileSelection: new HyperslabSelection(shape.Length, start, size));
        }
    }
}
