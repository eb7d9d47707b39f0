using System.Text;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using nietras.SeparatedValues;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>A cell's place in the text, quotes included.</summary>
internal readonly record struct Cell(int Start, int Length);

/// <summary>A delimited file cut into cells, with its encoding and separator worked out. It can be put together again byte for byte.</summary>
internal sealed partial class CsvText
{
    /// <summary>As a separator: any run of spaces and tabs.</summary>
    public const char Blanks = ' ';

    private const int LargestFile = 512 << 20, LinesToJudge = 200;

    private readonly Encoding encoding;
    private readonly int preamble;

    /// <summary>The text with blanks for the marks and quotes of its comments, so that a commented header is cut like any row.</summary>
    private readonly string plain;

    private readonly List<(int Start, int End)> comments = [];

    public CsvText(string path, IStore store)
    {
        using ByteStore file = store.OpenInput(path);
        if (file.Length > LargestFile)
            throw new InputException($"{path} holds {file.Length:N0} bytes, and tables are read up to {LargestFile:N0}. Save the signal as .npy.");
        byte[] bytes = file.Head(LargestFile);
        encoding = EncodingOf(bytes);
        (Path, Text) = (path, encoding.GetString(bytes));
        preamble = Text.StartsWith('\uFEFF') ? 1 : 0;
        if (Text.Contains('\0', StringComparison.Ordinal) || !encoding.GetBytes(Text).AsSpan().SequenceEqual(bytes))
            throw new InputException($"{path} is not text, or its {encoding.WebName} is broken. Save it as CSV in UTF-8.");
        plain = MaskComments();
        Separator = FindSeparator();
    }

    public string Path { get; }

    public string Text { get; }

    public char Separator { get; }

    /// <summary>Without its quotes and the spaces around it.</summary>
    public string this[Cell cell] => plain.AsSpan(cell.Start, cell.Length).Trim() is ['"', .. var inner, '"']
        ? inner.Trim().ToString().Replace("\"\"", "\"", StringComparison.Ordinal)
        : plain.AsSpan(cell.Start, cell.Length).Trim().ToString();

    public bool IsComment(Cell[] row) =>
        ~comments.BinarySearch((row[0].Start, int.MaxValue)) - 1 is >= 0 and var before && row[0].Start < comments[before].End;

    public int LineOf(Cell cell) => 1 + Math.Max(Text.AsSpan(0, cell.Start).Count('\n'), Text.AsSpan(0, cell.Start).Count('\r'));

    public byte[] Encode(string text) => encoding.GetBytes(text);

    /// <summary>The rows that hold anything. A lone pair of quotes counts: it is how an empty cell is saved in a table of one column.</summary>
    public IEnumerable<Cell[]> Rows(char separator) => separator == Blanks ? Words() : Delimited(separator);

    [GeneratedRegex("[^\r\n]+")]
    private static partial Regex Line();

    [GeneratedRegex("\"[^\"\r\n]*\"(?![^ \t\r\n])|[^ \t\r\n]+")]
    private static partial Regex Word();

    /// <summary>
    /// A spreadsheet's error, such as #DIV/0!, #NV or the ### of a narrow column, is a cell and no comment.
    /// </summary>
    [GeneratedRegex(
        "(?<=^\uFEFF?|[\r\n])(#(?!N/A|(NV|N/D|[¡¿]?[\\p{Lu}_/0]+[!?])([,;|\t\r\n]|$)|##+[,;|\t])|%)[^\r\n]*")]
    private static partial Regex Comment();

    /// <summary>If the last row begins with a mark, as most do, the mark is part of the first column.</summary>
    private string MaskComments()
    {
        comments.AddRange(Comment().Matches(Text).Select(line => (line.Index, line.Index + line.Length)));
        if (comments is [.., var last] && Text.AsSpan(last.End).IsWhiteSpace()
            && 2 * comments.Count > Line().Count(Text) && char.IsDigit(Text[Math.Min(last.Start + 1, last.End - 1)]))
            comments.Clear();
        return comments.Count == 0 ? Text : Comment().Replace(Text, line =>
            (line.Value.Count('"') % 2 == 0 ? line.Value : line.Value.Replace('"', ' ')) is var kept && kept is [_, ',' or ';' or '|' or '\t', ..]
                ? kept : kept.TrimStart('#', '%').PadLeft(kept.Length));
    }

    private IEnumerable<Cell[]> Words()
    {
        for (Match line = Line().Match(plain, preamble); line.Success; line = line.NextMatch())
        {
            int start = line.Index;
            if (Word().Matches(line.Value).Select(word => new Cell(start + word.Index, word.Length)).ToArray() is [_, ..] cells)
                yield return cells;
        }
    }

    private IEnumerable<Cell[]> Delimited(char separator)
    {
        using SepReader reader = Sep.New(separator).Reader(options => options with { HasHeader = false, DisableColCountCheck = true })
            .FromText(plain[preamble..]);
        for (int position = preamble; NextRow(reader, position) is { } cells;)
        {
            position = cells[^1].Start + cells[^1].Length;
            position += Text.AsSpan(position).StartsWith("\r\n") ? 2 : 1;
            if (cells is [{ Length: 2 } only] && Text[only.Start] == '"' || Array.Exists(cells, cell => this[cell].Length > 0))
                yield return cells;
        }
    }

    /// <summary>Text that is not UTF-8 is taken as Windows-1252. That gives any code page's bytes back, and numbers are the same in all.</summary>
    private static Encoding EncodingOf(byte[] bytes) => bytes switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => Utf8.IsValid(bytes) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(1252)!,
    };

    private Cell[]? NextRow(SepReader reader, int position)
    {
        try
        {
            if (!reader.MoveNext())
                return null;
        }
        catch (NotSupportedException failure)
        {
            throw new InputException($"{Path} has a quote that is never closed, or an endless row, from line {LineOf(new Cell(position, 0))} on.", failure);
        }

        var cells = new Cell[reader.Current.ColCount];
        for (int column = 0; column < cells.Length; position += cells[column++].Length + 1)
            cells[column] = new Cell(position, reader.Current[column].Span.Length);
        return cells;
    }

    /// <summary>The first that cuts most rows. The comma comes late, since decimal commas would do that too.</summary>
    private char FindSeparator()
    {
        bool Cuts(char candidate, Func<Cell, bool> isSound) => Rows(candidate).Where(row => !IsComment(row)).Take(LinesToJudge).ToList() is var rows
            && 2 * rows.Count(row => row.Length > 1 && row.All(isSound)) > rows.Count;
        bool IsNumber(Cell cell) => !this[cell].EndsWith(',') && SmallFile.Number(this[cell].Replace(',', '.')) is not null;
        return "\t;|".FirstOrDefault(candidate => Cuts(candidate, _ => true)) is not '\0' and var found ? found
            : Cuts(Blanks, IsNumber) || (!Cuts(',', _ => true) && Cuts(Blanks, _ => true)) ? Blanks : ',';
    }
}
