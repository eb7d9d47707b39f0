using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>Finds the chosen columns of a table, below whatever title, header and units it has, and reads their numbers.</summary>
internal sealed class CsvColumns
{
    private const int MostHeadRows = 100;

    private static readonly string[] NoValue = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"];

    /// <summary>A last row that begins so is no part of the signal.</summary>
    private static readonly string[] Summaries = ["total", "totals", "grand total", "sum", "mean", "average"];

    /// <summary>Clockwise from north.</summary>
    private static readonly string[] Compass = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".Split(' ');

    private readonly bool isInDegrees;
    private readonly CsvText text;
    private readonly MissingCodes codes;

    public CsvColumns(CsvText text, Reading reading, CancellationToken cancellation)
    {
        (this.text, codes, IReadOnlyList<string> wanted) = (text, new MissingCodes(reading), reading.Columns);
        (Separator, isInDegrees) = (text.Separator, reading.IsInDegrees);
        List<Cell[]> rows = [.. text.Rows(Separator).Select(row => Interruptible(row, cancellation))];
        if (rows.TrueForAll(text.IsComment))
            throw new InputException($"{text.Path} is empty.");

        // One name above rows that commas cut in two is one column with decimal commas.
        if (Separator == ',' && wanted is [var name] && rows[0] is [var title] && Same(text[title], name) && rows.TrueForAll(row => row.Length <= 2))
            (Separator, rows) = (';', [.. text.Rows(';')]);
        int width = rows.Where(row => !text.IsComment(row)).Take(2 * MostHeadRows).CountBy(row => row.Length).MaxBy(count => (count.Value, count.Key)).Key;
        (int[] columns, int header) = Choose(rows, wanted, width);
        if (rows.Exists(text.IsComment))
            rows = [.. rows.Where((row, index) => index <= header || !text.IsComment(row))];
        if (rows.Count <= header + 1)
            throw new InputException($"{text.Path} has no number in that column. Check {Setting.Column.Mention()}.");

        bool IsText(Cell[] row) =>
            Array.Exists(columns, column => column < row.Length && ValueOf(text[row[column]]) is null
            && !(text[row[column]].Length > 1 && Bearing(text[row[column]]) is not null)
            && !text[row[column]].StartsWith('#'));
        int first = header + 1;
        bool IsNumber(Cell cell) => ValueOf(text[cell]) is { } value && double.IsFinite(value);
        bool HasUnit(Cell[] row) =>
            row.Zip(rows[^1]).Any(cells =>
                IsNumber(cells.Second) && ValueOf(text[cells.First]) is null && !codes.IsCode(text[cells.First]));
        bool IsDashes(Cell[] row) => row.Length > columns.Length && Array.TrueForAll(row, cell => text[cell].Trim('-') == "");
        bool IsWords(Cell[] row) => !Array.Exists(row, IsNumber) && !(row.Length == 1 && codes.IsCode(text[row[0]]))
            && (IsText(row) || IsDashes(row) || HasUnit(row) || row.Count(cell => ToNumber(text[cell]) is null) > 1);
        bool IsTitle(int row) =>
            header < 0 && row < 2 && row + 1 < rows.Count && (rows[row].Length < width || (IsWords(rows[row + 1]) && IsText(rows[row + 1])));
        while (first < Math.Min(rows.Count, header + MostHeadRows) && (IsWords(rows[first]) || IsTitle(first)))
            first++;
        if (Summaries.Contains(text[rows[^1][0]].TrimEnd(':'), StringComparer.OrdinalIgnoreCase))
            rows.RemoveAt(rows.Count - 1);

        int widest = header >= 0 ? Math.Max(rows[header].Length, columns.Max() + 1) : width;
        Cells = [.. rows.Skip(first).SelectMany(row => Pick(row, columns, widest))];
        Width = columns.Length;
        Values = Array.ConvertAll(Cells, cell => codes.IsMissing(text[cell]) ? double.NaN
            : ValueOf(text[cell]) ?? throw Bad(
                cell,
                Bearing(text[cell]) is not null
                    ? $"is a point of the compass. To read it as an angle, give {Setting.Degrees.Mention()}"
                : "is not a number. "
                + $"Correct it, or if it marks a missing value, name it with {Setting.NoData.Mention()}"));
        codes.HideNumbers(Values, Width);
        TableWidth = width;
        if (!Array.Exists(Values, double.IsFinite))
            throw new InputException($"{text.Path} has no number in that column. Check {Setting.Column.Mention()}.");
        HasDecimalCommas = FindDecimalCommas(rows.Skip(first).Take(MostHeadRows).SelectMany(row => row));
    }

    public char Separator { get; }

    public int Width { get; }

    /// <summary>Row by row.</summary>
    public Cell[] Cells { get; }

    /// <summary>NaN for an empty cell.</summary>
    public double[] Values { get; }

    public bool HasDecimalCommas { get; }

    public int TableWidth { get; }

    /// <summary>Of the cells that were taken for missing by their code.</summary>
    public string[] Warnings => codes.Warnings(text.Path);

    private static Cell[] Interruptible(Cell[] row, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return row;
    }

    private static bool Same(string a, string b) => Plain(a).Equals(Plain(b), StringComparison.OrdinalIgnoreCase);

    private static string Plain(string name) =>
        string.Join(' ', name.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)).Normalize(NormalizationForm.FormC);

    private static double? ToNumber(string cell) => NoValue.Contains(cell, StringComparer.OrdinalIgnoreCase) ? double.NaN
        : double.TryParse(cell.TrimEnd('°').Replace('−', '-').Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture,
            out double value) ? value : null;

    /// <summary>The degrees of a point of the compass. A single small letter is more likely a unit.</summary>
    private static double? Bearing(string cell) =>
        Array.IndexOf(Compass, cell.Length > 1 ? cell.ToUpperInvariant() : cell) is >= 0 and var point
            ? 360.0 * point / Compass.Length
            : null;

    private double? ValueOf(string cell) => ToNumber(cell) ?? (isInDegrees ? Bearing(cell) : null);

    /// <summary>The columns, and the row that names them, or −1 if they are given by number.</summary>
    private (int[] Columns, int Header) Choose(List<Cell[]> rows, IReadOnlyList<string> wanted, int width)
    {
        List<Cell[]> head = [.. rows.Take(MostHeadRows + rows.TakeWhile(text.IsComment).Count())];

        // A remark may mention a column, but it has not the table's width.
        int RowNaming(string name) => head.FindIndex(
            row => (!text.IsComment(row) || row.Length == width) && Array.Exists(row, cell => Same(text[cell], name)));
        static bool IsNumber(string name) => int.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out _);
        string[] names =
            [.. wanted.SelectMany(name => RowNaming(name) >= 0 && ToNumber(name) is null ? [name] : name.Split(',', StringSplitOptions.TrimEntries))];
        string choices = string.Join(", ", (head.Find(row => row.Length >= width) ?? head[0]).Take(80).Select(cell => text[cell].ReplaceLineEndings(" ")));
        if (names.Length == 0)
            return width == 1 ? ([0], -1)
                : throw new InputException(
                    $"{text.Path} has {width} columns. "
                    + $"Choose with {Setting.Column.Mention()}, by name or by number from 1.\nThey begin: {choices}");
        int header = names.Where(name => !IsNumber(name)).Select(RowNaming).DefaultIfEmpty(-1).Max();
        int Find(string name)
        {
            int[] found = IsNumber(name) ? [int.Parse(name, CultureInfo.InvariantCulture) - 1]
                : header < 0 ? [] : [.. Enumerable.Range(0, head[header].Length).Where(column => Same(text[head[header][column]], name))];
            return found switch
            {
                [>= 0 and var column] when column < width || !IsNumber(name) => column,
                [_, _, ..] => throw new InputException(
                    $"{text.Path} has {found.Length} columns named '{name}'. Give its number: {string.Join(" or ", found.Select(c => c + 1))}."),
                _ => throw new InputException($"{text.Path} has no column '{name}'. Give a name, or a number from 1 to {width}.\nThey are: {choices}"),
            };
        }

        int[] columns = Array.ConvertAll(names, Find);
        return columns.Distinct().Count() == columns.Length
            ? (columns, header)
            : throw new InputException($"{Setting.Column.Mention()} names one column twice.");
    }

    private IEnumerable<Cell> Pick(Cell[] row, int[] columns, int widest)
    {
        foreach (Cell cell in row)
        {
            ReadOnlySpan<char> raw = text.Text.AsSpan(cell.Start, cell.Length).Trim(' ');
            if (raw.ContainsAny('\n', '\r') && raw is not ['"', .., '"'])
                throw Bad(
                    cell with { Length = raw.IndexOfAny('\n', '\r') }, "has a quote that is not closed. Put the cell in quotes, and double the one inside");
        }

        if (Separator == CsvText.Blanks && row.Length < widest)
            throw Bad(row[^1], $"ends a row with fewer than {widest} columns, and spaces do not show which is missing. Write NaN in its place");
        if (row.Skip(widest).Any(cell => text[cell].Length > 0))
            throw Bad(row[^1], $"lies beyond the table's {widest} columns. If numbers have decimal commas, save the file with semicolons");
        return columns.Max() < row.Length
            ? columns.Select(column => row[column])
            : throw Bad(row[^1], "ends its row before the chosen column. Complete or remove the row");
    }

    /// <summary>A column that mixes both marks, or whose commas could all set off thousands, is ambiguous.</summary>
    private bool FindDecimalCommas(IEnumerable<Cell> others)
    {
        Cell[] With(IEnumerable<Cell> cells, char mark) =>
            [.. cells.Where(cell => text[cell].Contains(mark, StringComparison.Ordinal) && ToNumber(text[cell]) is not null)];
        (Cell[] commas, Cell[] points) = (With(Cells, ','), With(Cells, '.'));
        if (commas.Length > 0 && points.Length > 0)
            throw Bad(
                commas.Length < points.Length ? commas[0] : points[0], "has another decimal mark than the rest. Save the numbers without thousands separators");
        if (Separator != ';' && commas.Length > 0
            && Array.TrueForAll(commas, cell => text[cell].TrimStart('-') is [not '0', ..] and [.., ',', _, _, _] and { Length: <= 7 }))
            throw Bad(commas[0], "may have a decimal comma or a thousands separator. Save the numbers with decimal points and no separators");
        return commas.Length > 0 || (points.Length == 0 && With(others, ',').Length > With(others, '.').Length);
    }

    private InputException Bad(Cell cell, string fault) =>
        new($"{text.Path}, line {text.LineOf(cell)}: '{string.Concat(text[cell].ReplaceLineEndings(" ").Take(60))}' {fault}.");
}
