using System.Text;
using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Formats.Conventions;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.NetCdf;

/// <summary>One variable of a classic netCDF file, cut into slabs that lie within a record.</summary>
internal sealed class ClassicFile : ChunkedFile
{
    private readonly ByteStore content;
    private readonly ClassicHeader header;
    private readonly ClassicVariable variable;
    private readonly long recordBytes;

    private ClassicFile(
        string path,
        ByteStore content,
        ClassicHeader header,
        ClassicVariable variable,
        ChunkLayout layout,
        FileContext context)
        : base(path, layout, new byte[layout.Info.Type.Bytes], context) =>
        (this.content, this.header, this.variable, recordBytes) = (content, header, variable, header.RecordBytes);

    /// <summary>Opens the chosen variable. Disposing of the result closes the content.</summary>
    public static ArrayFile Open(string path, ByteStore content, Reading reading, FileContext context)
    {
        var header = ClassicHeader.Parse(path, content);
        Dictionary<string, ClassicVariable> stored =
            header.Variables.DistinctBy(one => one.Key).ToDictionary(one => one.Key);
        Variable VariableOf(ClassicVariable one) => new(
            one.Key,
            Array.ConvertAll(header.ShapeOf(one), length => (int)length),
            Array.ConvertAll(one.Dimensions, axis => Encoding.UTF8.GetString(header.Dimensions[axis].Name)),
            AttributesOf(one.Attributes),
            () =>
            {
                using var file = new ClassicFile(path, content.Lend(), header, one, Slabs(path, header, one), context);
                return file.Read(1, Box.Of(file.Info.GridSize(1)));
            })
        {
            Type = one.Code == NetCdfTypes.Text ? null : one.Type.Number,
        };

        Dictionary<string, Variable> variables = stored.ToDictionary(one => one.Key, one => VariableOf(one.Value));
        Variable[] arrays = [.. variables.Values.Where(one => one is { Type: not null, Shape.Length: > 0 })];
        string name = reading.Choose(path, [.. arrays.Select(one => one.Name)], () => Variable.Images(arrays));
        (ChunkLayout layout, Variable array) = (Slabs(path, header, stored[name]), variables[name]);
        array.Attributes["_FillValue"] ??= NetCdfTypes.DefaultFill(layout.Info.Type);
        Description described = Description
            .Read(path, layout.Info, array, null, AttributesOf(header.Attributes), variables.GetValueOrDefault, reading)
            .WithOthers(Variable.Images(arrays).Count(other => other != name));
        return described.Coding.On(
            new ClassicFile(path, content, header, stored[name], layout.SeenAs(described.Info, described.Axes), context)
            {
                Warnings = described.Warnings,
            });
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank)
    {
        SampleType type = Info.Type.AsFloat;
        ClassicAttribute InFloats(byte[] name, double[] numbers) =>
            new(name, NetCdfTypes.CodeOf(type), NumberCodec.ToBytes(numbers, type));
        List<ClassicAttribute> attributes =
            [.. variable.Attributes.Where(one => !Cf.DescribesOldValues(one.Key)).Select(one =>
            Info.Type.IsFloat || one.Code == NetCdfTypes.Text || !Cf.InStoredType.Contains(one.Key)
                ? one
                : InFloats(one.Name, NumberCodec.FromBytes(one.Elements, one.Type)))];
        if (!Info.Type.IsFloat && !attributes.Exists(one => one.Key == "_FillValue")
            && NetCdfTypes.DefaultFill(Info.Type) is { } fill)
            attributes.Add(InFloats([.. "_FillValue"u8], [fill]));

        ClassicVariable floats = variable with { Code = NetCdfTypes.CodeOf(type), Attributes = [.. attributes] };
        ClassicHeader copy =
            header with { Variables = Array.ConvertAll(header.Variables, one => one == variable ? floats : one) };
        return copy.FitsItsVersion
            ? new Copy(target.Protecting(Path), this, copy.LaidOut(), gridRank)
            : throw new InputException(
                $"{target.Path} cannot hold {variable.Key} as floats in classic netCDF.\n" +
                "Convert the input with nccopy -k nc4.");
    }

    public override void Dispose()
    {
        content.Dispose();
        base.Dispose();
    }

    protected override byte[] Unpack(long chunk)
    {
        (var bytes, (long offset, int length)) =
            (new byte[Layout.ChunkBytes], Locate(header, variable, recordBytes, Layout, chunk));
        content.Fetch(offset, bytes.AsSpan(0, length)).CopyTo(bytes);
        return bytes;
    }

    private static ChunkLayout Slabs(string path, ClassicHeader header, ClassicVariable variable) =>
        ChunkLayout.InSlabs(
            path,
            new ArrayInfo(StridedLayout.CheckShape(path, header.ShapeOf(variable)), variable.Type),
            header.IsInRecords(variable));

    private static (long Offset, int Length) Locate(
        ClassicHeader header, ClassicVariable variable, long recordBytes, ChunkLayout layout, long chunk)
    {
        (long offset, int length) = layout.AsStored().SlabRange(layout.StoredNumberOf(chunk));
        (long record, long within) = Math.DivRem(offset, header.BytesOf(variable));
        return (variable.Start + record * recordBytes + within, length);
    }

    private static JsonObject AttributesOf(ClassicAttribute[] attributes) =>
        new(attributes.DistinctBy(one => one.Key).Select(one => KeyValuePair.Create<string, JsonNode?>(
            one.Key,
            one.Code == NetCdfTypes.Text
                ? Encoding.UTF8.GetString(one.Elements).TrimEnd('\0')
                : Attributes.Of(one.Elements, one.Type))));

    /// <summary>The whole file under a new header, with the bytes of all other variables as they were.</summary>
    private sealed class Copy(Destination destination, ClassicFile source, ClassicHeader header, int gridRank)
        : ScratchChunkWriter(destination, source.Layout.AsFloat, gridRank, source, source.content.Length)
    {
        protected override void WriteFile(CancellationToken cancellation)
        {
            // The last variable is padded too, so the file is given its length first.
            (long recordBytes, ChunkLayout floats) = (header.RecordBytes, source.Layout.AsFloat);
            Target.Position = header.Length - 1;
            Target.WriteByte(0);
            Target.Position = 0;
            Target.Write(header.ToBytes());
            foreach ((ClassicVariable old, ClassicVariable moved) in source.header.Variables.Zip(header.Variables))
            {
                (long records, long bytes) = (header.IsInRecords(moved) ? header.Records : 1, header.BytesOf(moved));
                for (long record = 0; old != source.variable && record < records; record++)
                {
                    Target.Position = moved.Start + record * recordBytes;
                    CopyFrom(source.content, old.Start + record * source.recordBytes, bytes, cancellation);
                }

                for (long chunk = 0; old == source.variable && chunk < floats.Count; chunk++)
                {
                    cancellation.ThrowIfCancellationRequested();
                    (Target.Position, int length) = Locate(header, moved, recordBytes, floats, chunk);
                    Target.Write(Load(chunk).AsSpan(0, length));
                }
            }
        }
    }
}
