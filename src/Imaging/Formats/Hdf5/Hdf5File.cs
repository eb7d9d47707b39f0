using System.Text.Json.Nodes;
using PureHDF;
using PureHDF.Filters;
using PureHDF.VOL.Native;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>One dataset of an HDF5 or netCDF-4 file.</summary>
internal sealed class Hdf5File(
    string path, ChunkLayout layout, ByteStore content, NativeFile file, IH5Dataset dataset, FileContext context)
    : ChunkedFile(path, layout, new byte[layout.Info.Type.Bytes], context)
{
    private const int NumbersPerSlab = 1 << 18, Deepest = 16, MostMembers = 10_000, LargestRatio = 1 << 12;

    /// <summary>What netCDF takes for missing in floats that name no _FillValue.</summary>
    private const double UsualFill = 9.9692099683868690e+36;

    static Hdf5File() => H5Filter.Register(new LzfFilter());

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        ByteStore content = context.Store.OpenInput(path);
        try
        {
            if (content.Head(3) is [(byte)'C', (byte)'D', (byte)'F'])
                throw BadFile.Unsupported(path, "the classic netCDF format", "Convert it with: nccopy -k nc4 IN OUT");
            Stream stream = StoreStream.Buffered(content);
            return Guarded(path, () => Describe(path, content, H5File.Open(stream), reading, context));
        }
        catch
        {
            content.Dispose();
            throw;
        }
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        throw new NotSupportedException("PureHDF writes only new files, so a result is a conversion.");

    public override void Dispose()
    {
        lock (file)
            file.Dispose();
        content.Dispose();
        base.Dispose();
    }

    protected override byte[]? Unpack(long chunk)
    {
        (int[] place, int[] steps, int[] shape) = (Layout.AsStored(Layout.PlaceOf(chunk)), Layout.AsStored(Layout.ChunkShape), Layout.AsStored(Info.Shape));
        ulong[] PerAxis(Func<int, int> value) => [.. shape.Select((_, axis) => (ulong)value(axis))];
        lock (file)
        {
            return Guarded(Path, () => Hdf5Values.Read(
                dataset,
                Info.Type,
                PerAxis(axis => place[axis] * steps[axis]),
                PerAxis(axis => Math.Min(steps[axis], shape[axis] - place[axis] * steps[axis])),
                PerAxis(axis => steps[axis])));
        }
    }

    /// <summary>PureHDF meets what is corrupt or beyond it with exceptions of every kind.</summary>
    private static TResult Guarded<TResult>(string path, Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e.GetBaseException().Message.StartsWith("Byte order", StringComparison.Ordinal))
        {
            throw BadFile.Unsupported(path, "big-endian numbers in HDF5", "Save it again with h5py, as little-endian.");
        }
        catch (Exception e) when (e.GetBaseException().Message.Split('\'') is ["Could not find filter ", var name, _, var number, ..])
        {
            throw BadFile.Unsupported(path, $"the HDF5 filter {number} '{name.TrimEnd('\0')}'", "Rewrite it with: h5repack -f GZIP=1 IN OUT");
        }
        catch (Exception e) when (e is not (InputException or OperationCanceledException))
        {
            string cause = e.GetBaseException().Message.ReplaceLineEndings(" ");
            throw new InputException($"{path} cannot be read as HDF5: {cause}\nIf it is whole, rewrite it with: h5repack -f GZIP=1 IN OUT", e);
        }
    }

    private static ArrayFile Describe(
        string path, ByteStore content, NativeFile file, Reading reading, FileContext context)
    {
        Dictionary<string, IH5Dataset> datasets = [];
        int seen = 0;
        void Walk(IH5Group group, string prefix, int depth)
        {
            foreach (IH5Object child in group.Children())
            {
                if (++seen > MostMembers)
                    throw new InputException($"{path} has more than {MostMembers:N0} members. Copy the array into a file of its own with h5copy.");
                // A reference system is often the attributes of one character.
                if (child is IH5Dataset found && (found.Space.Rank == 0 || Hdf5Values.TypeOf(found.Type) is not null))
                    datasets[prefix + child.Name] = found;
                else if (child is IH5Group inner && depth < Deepest)
                    Walk(inner, $"{prefix}{child.Name}/", depth + 1);
            }
        }

        Walk(file, "", 0);
        Dictionary<string, Variable> variables = [];
        Variable VariableAt(string at) => variables.TryGetValue(at, out Variable? known) ? known : variables[at] = VariableOf(file, at, datasets[at]);
        string[] Images() => Variable.Images([.. datasets.Keys.Select(VariableAt)])
            .Where(at => !datasets[at].AttributeExists("CLASS") || VariableAt(at).Shape.Length > 1)
            .ToArray();
        string name = reading.Choose(path, [.. datasets.Keys.Where(at => datasets[at].Space.Rank > 0)], Images);
        (IH5Dataset dataset, Variable array, JsonObject ofFile) = (datasets[name], VariableAt(name), Hdf5Values.AttributesOf(file));
        var stored = new ArrayInfo(
            StridedLayout.CheckShape(path, [.. dataset.Space.Dimensions.Select(size => (long)size)]), Hdf5Values.TypeOf(dataset.Type)!.Value);
        int[] chunkShape = dataset.Layout.Class == H5DataLayoutClass.Chunked
            ? StridedLayout.CheckShape(path, [.. stored.Shape.Select((size, axis) => (long)Math.Min((ulong)size, dataset.Layout.Chunks[axis]))])
            : Slab(stored.Shape);
        var layout = ChunkLayout.Checked(path, stored, chunkShape);
        layout.CheckNotHollow(path, _ => content.Length * LargestRatio / 1000 / layout.ChunkBytes);
        if (stored.Type is { IsFloat: true, IsComplex: false } && file.AttributeExists("_NCProperties"))
            array.Attributes["_FillValue"] ??= UsualFill;

        // netCDF looks for an axis in the groups further up too.
        Variable? Beside(string leaf) =>
            Array.Find([array.Group + leaf, leaf], datasets.ContainsKey) is { } at && !IsBareAxis(datasets[at]) ? VariableAt(at) : null;
        var described = Description.Read(path, stored, array, [], ofFile, Beside);
        int others = datasets.Count(other => other.Key != name && other.Value.Space.Rank > 0 && array.Axes?.Contains(other.Value.Name) != true);
        ArrayInfo info = described.Info with { Extras = [.. described.Info.Extras, .. others == 0 ? [] : new[] { $"{others} other arrays" }] };
        layout = layout.SeenAs(info, described.Axes);
        return described.Coding.On(
            new Hdf5File(path, layout, content, file, dataset, context) { Warnings = described.Warnings });
    }

    /// <summary>netCDF keeps an axis without coordinates as a dataset of zeros.</summary>
    private static bool IsBareAxis(IH5Dataset dataset) =>
        dataset.AttributeExists("NAME") && dataset.Attribute("NAME").Read<string>().StartsWith("This is a netCDF dimension", StringComparison.Ordinal);

    private static int[] Slab(int[] shape)
    {
        (int[] slab, int room) = (new int[shape.Length], NumbersPerSlab);
        for (int axis = shape.Length - 1; axis >= 0; room = Math.Max(1, room / shape[axis--]))
            slab[axis] = Math.Min(room, shape[axis]);
        return slab;
    }

    private static Variable VariableOf(NativeFile file, string name, IH5Dataset dataset)
    {
        (ulong[] shape, SampleType type) = (dataset.Space.Dimensions, Hdf5Values.TypeOf(dataset.Type).GetValueOrDefault());
        string NameOfAxis(NativeObjectReference1[] scales) => scales is [var first, ..] ? file.Get(first).Name : "";
        string[]? axes = dataset.AttributeExists("DIMENSION_LIST")
            ? [.. dataset.Attribute("DIMENSION_LIST").Read<NativeObjectReference1[][]>().Select(NameOfAxis)]
            : null;
        return new Variable(
            name, [.. shape.Select(size => (int)Math.Min(size, int.MaxValue))], axes?.Length == shape.Length ? axes : null, Hdf5Values.AttributesOf(dataset),
            () => NumberCodec.FromBytes(Hdf5Values.Read(dataset, type, [0], shape, shape), type));
    }
}
