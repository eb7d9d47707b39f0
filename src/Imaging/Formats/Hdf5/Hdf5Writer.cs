using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Formats.Hdf5.Structures;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Hdf5;

/// <summary>
/// A new HDF5 file with one array of floats, not compressed, behind all its metadata. Its axes and coordinates are
/// those of netCDF-4.
/// </summary>
internal sealed class Hdf5Writer
{
    /// <summary>How netCDF's name for an axis without coordinates begins.</summary>
    public const string BareAxis = "This is a netCDF dimension but not a netCDF variable.";

    private const int SuperblockBytes = 48, SmallestHeap = 4096, HeapFraming = 16, LongestAttribute = 60_000;

    private readonly List<byte> bytes = [.. new byte[SuperblockBytes]];
    private readonly bool isNetCdf;

    /// <summary>
    /// The global heap that is being filled: its address, its objects so far, and the bytes that it has left.
    /// </summary>
    private (long Address, int Objects, int Next, int Left) heap;

    private Hdf5Writer(bool isNetCdf) => this.isNetCdf = isNetCdf;

    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        bool isWide = info.Type.AsFloat.Number == NumberType.Float64;
        info = info with { Type = new SampleType(isWide ? NumberType.Float64 : NumberType.Float32, info.Type.IsComplex) };
        bool isNetCdf = !Path.GetExtension(destination.Path).StartsWith(".h", StringComparison.OrdinalIgnoreCase);

        // The metadata holds the address of its own end, and is as long whatever that is.
        byte[] header = new Hdf5Writer(isNetCdf).Compose(info, new Hdf5Writer(isNetCdf).Compose(info, 0).Length);
        var layout = new StridedLayout(info, header.Length, FirstAxisFastest: false);
        return new StridedWriter(destination, layout, info.GridRank!.Value, new StartingBytes(header, layout));
    }

    private static HeaderMessage Numbers(string name, SampleType type, int[] shape, byte[] elements) =>
        Hdf5Attribute.Compose(name, Datatype.Compose(type), Dataspace.Compose(shape), elements);

    private static HeaderMessage FixedText(string name, string text) => Hdf5Attribute.Compose(
        name,
        Datatype.OfText(Encoding.UTF8.GetByteCount(text) + 1),
        Dataspace.Compose([]),
        Encoding.UTF8.GetBytes(text + '\0'));

    private byte[] Compose(ArrayInfo info, long valuesAddress)
    {
        string name =
            info.Labels?.Name is { Length: > 0 } own && !own.EndsWith(".zarr", StringComparison.OrdinalIgnoreCase)
            && !Description.NamesOfAxes(info).Contains(own.Split('/')[^1]) ? own : "image";
        Variable[] variables = Description.Compose(info, name, [.. Enumerable.Range(0, info.Shape.Length)], isAlone: false);
        (Variable array, string[] axes) = (variables[0], variables[0].Axes!);

        List<(string Name, long Address)> members =
            [.. axes.Select((axis, i) => (axis, AddAxis(axis, i, info.Shape[i], variables)))];
        byte[] scales = [.. members.SelectMany(axis => Sequence(new FieldWriter().Address(axis.Address).ToArray(), 1))];
        members.AddRange(
            variables.Skip(1).Where(other => !axes.Contains(other.Leaf)).Select(other => (other.Leaf, Add(other))));
        List<HeaderMessage> attributes =
        [
            Hdf5Attribute.Compose("DIMENSION_LIST", Datatype.OfReferences, Dataspace.Compose([axes.Length]), scales),
            .. AttributesOf(array.Attributes.Without(["_CRS"])),
        ];

        // Without it, GDAL reads NaN as 0.
        if (!info.Type.IsComplex && info.MarksMissing)
            attributes.Add(Numbers("_FillValue", info.Type, [], NumberCodec.ToBytes([double.NaN], info.Type)));
        members.Add((array.Leaf, AddDataset(info, valuesAddress, attributes)));
        foreach (string group in array.Group.Split('/', StringSplitOptions.RemoveEmptyEntries).Reverse())
            members = [(group, Append(ObjectHeader.Compose(Links.Compose(members))))];
        JsonObject ofFile = info.Labels?.OfFile.Without(["NO_DATA_VALUE", OwnAttribute.Name]) ?? [];
        long root = Append(ObjectHeader.Compose([.. Links.Compose(members), .. AttributesOf(ofFile)]));

        Put(0, new FieldWriter().Bytes(Hdf5Container.Signature).Bytes(2, sizeof(long), sizeof(long), 0).Address(0)
            .Address(FieldReader.Undefined).Address(valuesAddress + info.PlainBytes).Address(root).WithChecksum());
        return [.. bytes, .. new byte[FieldReader.Padded(bytes.Count, 16) - bytes.Count]];
    }

    private long AddAxis(string name, int number, int length, Variable[] variables)
    {
        Variable? coordinates = Array.Find(variables[1..], other => other.Leaf == name);
        var index = new SampleType(NumberType.Int32);
        HeaderMessage[] marks =
        [
            FixedText("CLASS", "DIMENSION_SCALE"),
            FixedText("NAME", coordinates is null ? BareAxis : name),
            Numbers("_Netcdf4Dimid", index, [], NumberCodec.ToBytes([number], index)),
        ];
        return coordinates is null
            ? AddDataset(new ArrayInfo([length], new SampleType(NumberType.Float32)), FieldReader.Undefined, marks)
            : Add(coordinates, marks);
    }

    private long Add(Variable variable, params HeaderMessage[] marks)
    {
        var info = new ArrayInfo(variable.Shape, new SampleType(variable.Type!.Value));
        long values = Append(NumberCodec.ToBytes(variable.Values(), info.Type));
        return AddDataset(info, values, [.. marks, .. AttributesOf(variable.Attributes)]);
    }

    private long AddDataset(ArrayInfo info, long values, IEnumerable<HeaderMessage> attributes)
    {
        const byte AllocatedLate = 2, FilledIfSet = 2 << 2;
        return Append(ObjectHeader.Compose(
        [
            new(MessageType.Dataspace, Dataspace.Compose(info.Shape)),
            new(MessageType.Datatype, Datatype.Compose(info.Type)),
            new(MessageType.FillValue, [3, AllocatedLate | FilledIfSet]),
            new(MessageType.Layout, Hdf5Dataset.ContiguousLayout(new FieldWriter(), values, info.PlainBytes)),
            .. attributes,
        ]));
    }

    /// <summary>
    /// What nests, or is too long for a header, becomes JSON text. h5py gives fixed text as bytes, and GDAL reads no
    /// other from netCDF.
    /// </summary>
    private HeaderMessage[] AttributesOf(JsonObject attributes) =>
    [
        .. attributes.Where(one => one is { Value: not null, Key.Length: > 0 and < 1000 }).Select(one =>
            one.Value.AsStoredNumbers() is var (elements, type) && elements.Length < LongestAttribute
                ? Numbers(one.Key, type, one.Value is JsonArray list ? [list.Count] : [], elements)
                : (one.Value is JsonValue ? one.Value.Text()! : one.Value!.ToJsonString()) is var text
                    && Encoding.UTF8.GetBytes(text) is var letters && isNetCdf && letters.Length < LongestAttribute
                ? FixedText(one.Key, text)
                : Hdf5Attribute.Compose(
                    one.Key, Datatype.OfAnyText, Dataspace.Compose([]), Sequence(letters, letters.Length))),
    ];

    /// <summary>Puts elements into a global heap (section III.E), and returns the value that points at them.</summary>
    private byte[] Sequence(byte[] elements, int count)
    {
        int room = HeapFraming + (int)FieldReader.Padded(elements.Length, 8);
        if (heap.Left < room + HeapFraming)
        {
            int size = Math.Max(SmallestHeap, room + 2 * HeapFraming);
            long address = Append(new FieldWriter().Text("GCOL").Bytes(1).PadTo(8).Length(size).PadTo(size).ToArray());
            heap = (address, 0, (int)address + HeapFraming, size - HeapFraming);
        }

        // The room that is left is described by an object with the number 0.
        Put(heap.Next, new FieldWriter().Number(heap.Objects + 1, 2).PadTo(8).Length(elements.Length).Bytes(elements)
            .PadTo(8)
            .Number(0, 8).Length(heap.Left - room).ToArray());
        heap = (heap.Address, heap.Objects + 1, heap.Next + room, heap.Left - room);
        return new FieldWriter().Number(count, 4).Address(heap.Address).Number(heap.Objects, 4).ToArray();
    }

    private long Append(byte[] structure)
    {
        bytes.AddRange(structure);
        return bytes.Count - structure.Length;
    }

    private void Put(int address, byte[] structure) => structure.CopyTo(CollectionsMarshal.AsSpan(bytes)[address..]);
}
