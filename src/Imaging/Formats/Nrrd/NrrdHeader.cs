using System.Globalization;
using System.Text.RegularExpressions;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Nrrd;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>The lines of a NRRD header. Those that it does not set, comments and key-value pairs included, stay as they are.</summary>
internal sealed partial class NrrdHeader(string path, string[] lines)
{
    public const int Longest = 1 << 20;
    public const string MaskedTensors = "3D-masked-symmetric-matrix";

    private static readonly (NumberType Type, string[] Names)[] Types =
    [
        (NumberType.Float32, ["float"]), (NumberType.Float64, ["double"]),
        (NumberType.Int8, ["int8", "signed char"]), (NumberType.UInt8, ["uint8", "uchar", "unsigned char"]),
        (NumberType.Int16, ["int16", "short", "short int", "signed short", "signed short int"]),
        (NumberType.UInt16, ["uint16", "ushort", "unsigned short", "unsigned short int"]),
        (NumberType.Int32, ["int32", "int", "signed int"]), (NumberType.UInt32, ["uint32", "uint", "unsigned int"]),
        (NumberType.Int64, ["int64", "longlong", "long long", "long long int", "signed long long", "signed long long int"]),
        (NumberType.UInt64, ["uint64", "ulonglong", "unsigned long long", "unsigned long long int"]),
    ];

    /// <summary>Those that mean something, and that no other format takes.</summary>
    private static readonly string[] Leftovers = ["axis mins", "axis maxs", "old min", "old max", "thicknesses"];

    /// <summary>All that the format defines, without their spaces. Teem refuses any other too.</summary>
    private static readonly string[] Fields =
    [
        .. "dimension type blocksize encoding endian content min max oldmin oldmax datafile lineskip byteskip number sampleunits sizes".Split(' '),
        .. "spacings thicknesses axismins axismaxs centers centerings labels units kinds".Split(' '),
        .. "space spacedimension spaceunits spaceorigin spacedirections measurementframe".Split(' '),
    ];

    private static System.Text.Encoding Latin1 => System.Text.Encoding.Latin1;

    public NrrdEncoding Encoding => this["encoding"]?.ToLowerInvariant() switch
    {
        "raw" => NrrdEncoding.Raw,
        "gzip" or "gz" => NrrdEncoding.Gzip,
        "bzip2" or "bz2" => NrrdEncoding.Bzip2,
        "ascii" or "text" or "txt" => NrrdEncoding.Text,
        "hex" => NrrdEncoding.Hex,
        var other => throw BadFile.Unsupported(path, $"the NRRD encoding '{other}'", "Convert it with: unu save -f nrrd -e gzip"),
    };

    /// <summary>Whether a confidence precedes the six entries of each tensor.</summary>
    public bool HasConfidence => Words("kinds").Contains(MaskedTensors, StringComparer.OrdinalIgnoreCase);

    public string? this[string field] =>
        Array.Find(lines, line => Names(line, field)) is { } line ? line[(line.IndexOf(':', StringComparison.Ordinal) + 1)..].Trim() : null;

    /// <summary>The header, and its length in the file with the empty line that ends it. Latin-1 takes any bytes there and back.</summary>
    public static (NrrdHeader Header, int Length) Parse(string path, byte[] head)
    {
        string text = Latin1.GetString(head);
        if (!text.StartsWith("NRRD000", StringComparison.Ordinal))
            throw new InputException($"{path} does not begin with a NRRD header. Check that its extension matches its format.");
        Match end = EmptyLine().Match(text);
        string[] lines = (end.Success ? text[..end.Index] : text).Split(['\r', '\n'], StringSplitOptions.RemoveEmptyEntries);
        bool IsKnown(string line) => line[0] == '#' || line.Contains(":=", StringComparison.Ordinal) || string.IsNullOrWhiteSpace(line)
            || Fields.Contains(line.Split(':')[0].Replace(" ", "", StringComparison.Ordinal), StringComparer.OrdinalIgnoreCase);
        if (Array.Find(lines[1..], line => !IsKnown(line)) is { } unknown)
            throw BadFile.Corrupt(path, $"its header has a line '{string.Concat(unknown.Take(40))}', which is no NRRD field");
        return (new NrrdHeader(path, lines), end.Success ? end.Index + end.Length : head.Length);
    }

    public static bool CanHold(string? text) =>
        text is { Length: > 0 } && text.All(c => c is >= ' ' and <= '~') && !text.Contains(":=", StringComparison.Ordinal);

    /// <summary>For a new file, with the components first.</summary>
    public static NrrdHeader Compose(string path, ArrayInfo info)
    {
        int rank = info.GridRank!.Value, components = info.SamplesPerVoxel(rank);
        string kind = (info.Hint, components) switch
        {
            (_, 2) when info.Type.IsComplex => "complex",
            _ when info.Type.IsComplex => "vector",
            (ValueHint.Picture, 3) => "RGB-color",
            (ValueHint.UpperTriangle, 6) => "3D-symmetric-matrix",
            (_, 9 or 4) when info.Shape.Length == rank + 2 => components == 9 ? "3D-matrix" : "2D-matrix",
            _ => "vector",
        };
        string PerAxis(string component, Func<int, string> axis) =>
            string.Join(' ', Enumerable.Range(0, rank).Select(axis).Prepend(component).Skip(components > 1 ? 0 : 1));
        static string Vector(double[] v) => FormattableString.Invariant($"({v[0]},{v[1]},{v[2]})");
        NrrdHeader header = new NrrdHeader(path, ["NRRD0005"]).WithType(info.Type).With("encoding", "gzip")
            .With("dimension", $"{rank + Math.Sign(components - 1)}").With("sizes", PerAxis($"{components}", axis => $"{info.Shape[axis]}"))
            .With("kinds", PerAxis(kind, _ => "space")).With("sample units", CanHold(info.ValueUnit) ? info.ValueUnit : null);
        string? unit = info.Unit is null ? null : $"\"{Lengths.Symbol(info.Unit)}\"";
        return info.Placement is { } place
            ? header.With("space", "right-anterior-superior").With("space directions", PerAxis("none", axis => Vector(place.Steps[axis])))
                .With("space origin", Vector(place.Origin)).With("space units", unit is null ? null : $"{unit} {unit} {unit}")
                .With("measurement frame", place.MeasurementFrame is { } frame ? string.Join(' ', frame.Select(Vector)) : null)
            : header.With("spacings", info.Spacing is { } spacing ? PerAxis("nan", axis => spacing[axis].ToString(CultureInfo.InvariantCulture)) : null)
                .With("units", info.Spacing is null || unit is null ? null : PerAxis("\"\"", _ => unit));
    }

    /// <summary>Sets a field or, given null, removes it.</summary>
    public NrrdHeader With(string field, string? value)
    {
        string[] entry = value is null ? [] : [$"{field}: {value}"];
        return new(path,
            Array.FindIndex(lines, line => Names(line, field)) is >= 0 and var at ? [.. lines[..at], .. entry, .. lines[(at + 1)..]] : [.. lines, .. entry]);
    }

    public NrrdHeader WithType(SampleType type) =>
        With("type", Types.FirstOrDefault(entry => entry.Type == type.Number, Types[0]).Names[0]).With("endian", type.BigEndian ? "big" : "little");

    public byte[] ToBytes() => Latin1.GetBytes(string.Join('\n', lines) + "\n");

    /// <summary>The axis of the components, wherever it lies in the file, becomes the last of the shape.</summary>
    public StridedLayout ReadLayout(bool isLiteral = false)
    {
        int[] sizes =
            StridedLayout.CheckShape(path, [.. Words("sizes").Select(word => long.TryParse(word, CultureInfo.InvariantCulture, out long size) ? size : 0)]);
        (string[] kinds, double[]?[] steps) = (Words("kinds"), Vectors("space directions"));
        if (sizes.Length == 0 || this["dimension"] != $"{sizes.Length}"
            || Array.Exists([kinds.Length, steps.Length], count => count != 0 && count != sizes.Length))
            throw BadFile.Corrupt(path, "its dimension, sizes, kinds and space directions do not agree");
        if (Array.Find(kinds, name => name.Contains("masked", StringComparison.OrdinalIgnoreCase)) is { } masked && !HasConfidence)
            throw BadFile.Unsupported(path, $"the kind {masked}", "Take the confidence off with unu crop.");
        double[] spacings = [.. Words("spacings").Select(Number)];
        bool hasSpacings = spacings.Length == sizes.Length && (kinds.Length > 0 || !isLiteral) && Array.Exists(spacings, double.IsFinite);
        bool tellsBySpacing = hasSpacings && kinds.Length == 0 && spacings.Count(double.IsNaN) == 1;

        bool IsGrid(int axis) => steps.Length > 0 ? steps[axis] is not null
            : kinds.Length > 0 ? kinds[axis].ToLowerInvariant() is "space" or "domain" or "time" or "???" or "none" : tellsBySpacing
            ? !double.IsNaN(spacings[axis])
            : sizes.Length < 4 || axis > 0;
        int[] all = [.. Enumerable.Range(0, sizes.Length)], grid = Array.FindAll(all, IsGrid), order = [.. grid, .. all.Except(grid)];
        if (grid.Length is 0 or > 3 || order.Length > grid.Length + 1 || (HasConfidence && sizes[order[^1]] != 7))
            throw new InputException(
                $"{path} has the sizes {string.Join(' ', sizes)}, which are not one to three grid axes and at most one of components. Check its kinds.");
        string kind = kinds.Length > 0 ? kinds[order[^1]].ToLowerInvariant() : "";
        bool isComplex = kind == "complex" && order[^1] == 0 && sizes[0] == 2 && !isLiteral;
        string[] units = [.. Quoted().Matches(this[steps.Length > 0 ? "space units" : "units"] ?? "").Select(match => match.Value)];
        (double[] spacing, string? unit) = steps.Length > 0
            ? ([.. grid.Select(axis => Placement.Length(steps[axis]!))], Lengths.Named(units.FirstOrDefault()))
            : Lengths.InOneUnit(hasSpacings ? [.. grid.Select(axis => Math.Abs(spacings[axis]))] : [], grid.Select(axis => units.ElementAtOrDefault(axis)));
        if (steps.Length > 0 && units.Take(3).Select(Lengths.Named).Distinct().Count() > 1)
            throw BadFile.Unsupported(path, "space units that differ", "State its space directions in one unit.");
        order = isComplex ? grid : order;
        var info = new ArrayInfo([.. order.Select(axis => sizes[axis])], ReadType() with { IsComplex = isComplex })
        {
            GridRank = steps.Length + kinds.Length > 0 || sizes.Length > 3 || tellsBySpacing ? grid.Length : null,
            Spacing = spacing.Length > 0 ? spacing : null,
            Unit = unit,
            ValueUnit = this["sample units"]?.Trim('"'),
            Hint = kind is "3d-matrix" or "2d-matrix" ? ValueHint.Matrix
                : kind.EndsWith("symmetric-matrix", StringComparison.Ordinal) ? ValueHint.UpperTriangle : ValueHint.None,
            Placement = ReadPlacement([.. steps.OfType<double[]>()]),
            Extras = [.. Leftovers.Where(field => this[field] is not null).Select(field => $"the field {field}"),
                .. Array.Exists(lines, line => line.Contains(":=", StringComparison.Ordinal)) ? ["the key-value pairs"] : Array.Empty<string>()],
        };
        string[] labels = [.. Quoted().Matches(this["labels"] ?? "").Select(match => match.Value.Trim('"'))];
        AxisKind KindOf(int axis) => (kinds.ElementAtOrDefault(axis)?.ToLowerInvariant(), IsGrid(axis)) switch
        {
            ("time", _) => AxisKind.Time,
            ("list", false) => AxisKind.Channel,
            (_, true) when ArrayAxis.KindByName(labels.ElementAtOrDefault(axis) ?? "") == AxisKind.Batch =>
                AxisKind.Batch,
            _ => AxisKind.Unknown,
        };
        info = info with
        {
            Axes = Array.ConvertAll(
                order, axis => new ArrayAxis(labels.ElementAtOrDefault(axis) ?? "", KindOf(axis), axis + 1)),
            Gradients =
                info.Shape is [_, _, _, var images] ? NrrdGradients.Read(path, lines, images, info.Placement) : null,
        };
        return new StridedLayout(info, 0, FirstAxisFastest: true) { AxisOrder = [.. all.Where(order.Contains).Select(axis => Array.IndexOf(order, axis))] };
    }

    /// <summary>Teem accepts "datafile" for "data file". A line with ":=" is a key-value pair.</summary>
    private static bool Names(string line, string field) => line.IndexOf(": ", StringComparison.Ordinal) is > 0 and var colon
        && line[..colon].Replace(" ", "", StringComparison.Ordinal)
        .Equals(field.Replace(" ", "", StringComparison.Ordinal), StringComparison.OrdinalIgnoreCase);

    private static double Number(string text) => double.TryParse(text, CultureInfo.InvariantCulture, out double value) ? value : double.NaN;

    [GeneratedRegex(@"\n\r?\n")]
    private static partial Regex EmptyLine();

    [GeneratedRegex(@"\(([^()]*)\)|none")]
    private static partial Regex VectorOrNone();

    [GeneratedRegex("\"[^\"]*\"")]
    private static partial Regex Quoted();

    private string[] Words(string field) => this[field]?.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) ?? [];

    private double[]?[] Vectors(string field) =>
        [.. VectorOrNone().Matches(this[field] ?? "")
            .Select(match => match.Groups[1].Success ? Array.ConvertAll(match.Groups[1].Value.Split(','), Number) : null)];

    private SampleType ReadType()
    {
        string name = this["type"]?.ToLowerInvariant().Replace("_t", "", StringComparison.Ordinal) ?? "";
        return Array.Find(Types, entry => entry.Names.Contains(name)) is (var type, not null)
            ? new SampleType(type, BigEndian: IsBigEndian(new SampleType(type)))
            : throw new InputException($"{path} has the NRRD type '{name}', which is not supported. Save it as float.");
    }

    private bool IsBigEndian(SampleType type) => this["endian"]?.ToLowerInvariant() switch
    {
        "big" => true,
        var stated when stated == "little" || type.Bytes == 1 || Encoding == NrrdEncoding.Text => false,
        _ => throw BadFile.Corrupt(path, "its endian is neither big nor little"),
    };

    /// <summary>A space of two dimensions is the plane z = 0.</summary>
    private Placement? ReadPlacement(double[][] steps)
    {
        double[] signs = this["space"]?.ToLowerInvariant() switch
        {
            "left-posterior-superior" or "lps" => [-1, -1, 1],
            "left-anterior-superior" or "las" => [-1, 1, 1],
            null or "right-anterior-superior" or "ras" or "scanner-xyz" or "3d-right-handed" => [1, 1, 1],
            "3d-left-handed" => [-1, 1, 1],
            var other => throw BadFile.Unsupported(path, $"the space '{other}'", "Take one time with unu slice."),
        };
        double[][]? InWorld(double[]?[] vectors, int count) => vectors.Length == count && Array.TrueForAll(vectors, v => v?.Length is 2 or 3)
            ? [.. vectors.Select(v => v!.Append(0).Zip(signs, (part, sign) => part * sign).ToArray())] : null;
        return InWorld(steps, steps.Length) is [_, ..] axes
            ? new Placement(Placement.Completed(axes), InWorld(Vectors("space origin"), 1)?[0] ?? [0, 0, 0])
            {
                MeasurementFrame = InWorld(Vectors("measurement frame"), 3) ?? InWorld([[1, 0, 0], [0, 1, 0], [0, 0, 1]], 3),
            }
            : null;
    }
}
