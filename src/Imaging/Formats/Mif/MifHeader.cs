using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Mif;

/// <summary>The text at the start of an MRtrix image: lines of `key: value`, in which keys may repeat.</summary>
internal sealed class MifHeader
{
    public const int Longest = 1 << 20;

    private const string FirstLine = "mrtrix image", LastLine = "END";
    private const int MostAxes = 16, Alignment = 16;

    private static readonly (string Name, NumberType Number)[] Datatypes =
    [
        ("UInt8", NumberType.UInt8), ("Int8", NumberType.Int8), ("UInt16", NumberType.UInt16), ("Int16", NumberType.Int16),
        ("UInt32", NumberType.UInt32), ("Int32", NumberType.Int32),
            ("UInt64", NumberType.UInt64), ("Int64", NumberType.Int64),
        ("Float32", NumberType.Float32), ("Float64", NumberType.Float64),
    ];

    /// <summary>The keys that a conversion carries, and those that only tell which programs made the file.</summary>
    private static readonly string[] Understood =
        [
            "dim", "vox", "layout", "datatype", "scaling", "transform", "dw_scheme", "file", "mrtrix_version",
            "command_history",
        ];

    private readonly string path;
    private readonly (string Key, string Value)[] entries;

    private MifHeader(string path, IEnumerable<(string Key, string Value)> entries) =>
        (this.path, this.entries) = (path, [.. entries]);

    /// <summary>
    /// Whether eight voxels share a byte, as in MRtrix's masks. The layout then describes a byte for each.
    /// </summary>
    public bool HoldsBits => Required("datatype").Equals("Bit", StringComparison.OrdinalIgnoreCase);

    public static MifHeader Parse(string path, byte[] head)
    {
        string[] lines =
            Array.ConvertAll(Encoding.Latin1.GetString(head).Split('\n'), line => line.Trim(' ', '\t', '\r'));
        if (lines[0] != FirstLine)
            throw new InputException(
                $"{path} does not begin with '{FirstLine}'. Check that its extension matches its format.");
        int end = Array.IndexOf(lines, LastLine);
        if (end < 0)
            throw BadFile.Corrupt(path, $"its header has no line {LastLine}");
        return new MifHeader(path, lines[1..end]
            .Select(line => line.Split(':', 2, StringSplitOptions.TrimEntries))
            .Where(parts => parts.Length == 2 && !parts[0].StartsWith('#'))
            .Select(parts => (parts[0], parts[1])));
    }

    /// <summary>The header of a new file with its first axis fastest. The shape has three axes or more.</summary>
    public static MifHeader Compose(string path, ArrayInfo info)
    {
        double[] Diagonal(int axis) => [.. Enumerable.Range(0, 3).Select(i => i == axis ? SpacingOf(info, axis) : 0)];
        Placement place = info.Placement is { IsUsable: true } given
            ? given
            : new([Diagonal(0), Diagonal(1), Diagonal(2)], [0, 0, 0]);
        double[] lengths = Array.ConvertAll(place.Steps, Placement.Length);
        double[] TransformRow(int i) => [.. place.Steps.Select((step, axis) => step[i] / lengths[axis]), place.Origin[i]];
        return new MifHeader(path,
        [
            ("dim", Join(info.Shape.Select(length => (double)length))),
            ("vox", Join(info.Shape.Select((_, axis) => axis < 3 ? lengths[axis] : 1))),
            ("layout", string.Join(',', info.Shape.Select((_, axis) => FormattableString.Invariant($"+{axis}")))),
            .. Enumerable.Range(0, 3).Select(i => ("transform", Join(TransformRow(i)))),
            .. (info.Gradients ?? []).Select(row => ("dw_scheme", Join(row))),
        ]);
    }

    public StridedLayout ReadLayout()
    {
        double[] lengths = Numbers("dim", Required("dim")), spacing = Numbers("vox", Required("vox"));
        int gridRank = Math.Min(3, lengths.Length);
        if (lengths.Length > MostAxes || !Array.TrueForAll(lengths, double.IsInteger) || spacing.Length < gridRank)
            throw BadFile.Corrupt(path, "its dim and vox do not describe an image");

        (int[] order, bool[] reversed) = ReadStrides(lengths.Length);
        var info =
            new ArrayInfo(StridedLayout.CheckShape(path, Array.ConvertAll(lengths, length => (long)length)), ReadType())
            {
                GridRank = gridRank,
                Spacing = spacing[..gridRank],
                Unit = Lengths.Millimetre,
                IsScaled = Rows("scaling") is not ([] or [[0, 1]]),
                Hint = ValueHint.DiagonalFirst,
                Axes = ArrayAxis.OfScanner(lengths.Length, AxisKind.Channel),
                Extras = entries.Select(entry => entry.Key).Except(Understood, StringComparer.OrdinalIgnoreCase)
                    .ToArray() is [_, ..] keys
                    ? [$"the keys {string.Join(", ", keys)}"]
                    : [],
                Placement = ReadPlacement(spacing, order, reversed),
                Gradients = Rows("dw_scheme") is [_, ..] table ? table : null,
            };
        return new StridedLayout(info, ReadOffset(), FirstAxisFastest: true)
        {
            AxisOrder = order,
            Reversed = reversed,
            Scaling = Rows("scaling") switch
            {
                [] or [[0, 1]] => null,
                [[var offset, var scale]] when double.IsFinite(offset + scale) => (scale, offset),
                _ => throw BadFile.Corrupt(path, "its scaling is not an offset and a scale"),
            },
        };
    }

    /// <summary>The header's bytes for unscaled numbers of a type, up to where they begin.</summary>
    public byte[] ToBytes(SampleType type)
    {
        string name = Datatypes.Single(entry => entry.Number == type.Number).Name;
        string datatype =
            $"{(type.IsComplex ? "C" : "")}{name}{(type.NumberBytes == 1 ? "" : type.BigEndian ? "BE" : "LE")}";
        IEnumerable<string> kept = entries
            .Where(entry => entry.Key.ToLowerInvariant() is not ("datatype" or "scaling" or "file"))
            .Select(entry => $"{entry.Key}: {entry.Value}");
        string text = string.Join('\n', [FirstLine, .. kept, $"datatype: {datatype}", "file: . "]);

        // There is room for the offset's digits and the last line.
        var bytes = new byte[(text.Length / Alignment + 2) * Alignment];
        Encoding.Latin1.GetBytes(FormattableString.Invariant($"{text}{bytes.Length}\n{LastLine}\n"), bytes);
        return bytes;
    }

    private static double SpacingOf(ArrayInfo info, int axis) =>
        info.Spacing?.ElementAtOrDefault(axis) is > 0 and < double.PositiveInfinity and var stated ? stated : 1;

    private static string Join(IEnumerable<double> numbers) => SmallFile.Join(",", numbers);

    private IEnumerable<string> Values(string key) => entries
        .Where(entry => entry.Key.Equals(key, StringComparison.OrdinalIgnoreCase))
        .Select(entry => entry.Value.Split('#')[0].Trim());

    private string Required(string key) =>
        Values(key).LastOrDefault() ?? throw BadFile.Corrupt(path, $"its header has no {key}");

    private double[][] Rows(string key) => [.. Values(key).Select(value => Numbers(key, value))];

    private double[] Numbers(string key, string text) =>
        Array.ConvertAll(text.Split(',', StringSplitOptions.TrimEntries), word =>
        double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number
        : word.TrimStart('-') is "nan" or "inf" ? double.NaN
        : throw BadFile.Corrupt(path, $"its {key} holds something that is not a number"));

    /// <summary>
    /// The layout gives each axis its rank, 0 for the fastest, and a minus sign if it is stored backwards.
    /// </summary>
    private (int[] Order, bool[] Reversed) ReadStrides(int axes)
    {
        double[] ranks = Numbers("layout", Required("layout"));
        if (ranks.Length != axes
            || ranks.Select(Math.Abs).Distinct().Count() != axes
            || !Array.TrueForAll(ranks, double.IsInteger))
            throw BadFile.Corrupt(path, "its layout does not rank each axis once");
        return ([.. Enumerable.Range(0, axes).OrderBy(axis => Math.Abs(ranks[axis]))], Array.ConvertAll(
            ranks, double.IsNegative));
    }

    private SampleType ReadType()
    {
        string text = HoldsBits ? "UINT8" : Required("datatype").ToUpperInvariant();
        bool isComplex = text.StartsWith("CFLOAT", StringComparison.Ordinal), bigEndian = text.EndsWith(
            "BE", StringComparison.Ordinal);
        string name = text[(isComplex ? 1 : 0)..^(bigEndian || text.EndsWith("LE", StringComparison.Ordinal) ? 2 : 0)];
        return Array.FindIndex(Datatypes, entry => entry.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            is >= 0 and var index
            ? new SampleType(Datatypes[index].Number, isComplex, bigEndian)
            : throw new InputException(
                $"{path} has a datatype that is not supported.\nRewrite it with: mrconvert -datatype float32");
    }

    private int ReadOffset() =>
        Required("file").Split(' ', StringSplitOptions.RemoveEmptyEntries) is [".", var digits]
        && int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int offset) && offset <= 2 * Longest
            ? offset
            : throw new InputException(
                $"{path} does not say that its data follow its header.\nRewrite it with: mrconvert IN OUT.mif");

    /// <summary>The transform's rows hold the unit directions of the axes as they are counted, and the origin.</summary>
    private Placement? ReadPlacement(double[] spacing, int[] order, bool[] reversed)
    {
        double[][] rows = Rows("transform");
        if (rows.Length == 0)
            return null;
        if (rows.Length < 3 || !Array.TrueForAll(rows, row => row.Length == 4))
            throw BadFile.Corrupt(path, "its transform is not three rows of four numbers");

        double[] Column(int column, double factor) => [.. rows.Take(3).Select(row => row[column] * factor)];
        double[] Step(int axis, int sign) => Column(axis, sign * (axis < order.Length ? spacing[axis] : 1));
        IEnumerable<int> storedAxes = order.Where(axis => axis < 3).Union([0, 1, 2]);
        return new Placement([Step(0, 1), Step(1, 1), Step(2, 1)], Column(3, 1))
        {
            StoredSteps = [.. storedAxes.Select(axis => Step(axis, reversed.ElementAtOrDefault(axis) ? -1 : 1))],
        };
    }
}
