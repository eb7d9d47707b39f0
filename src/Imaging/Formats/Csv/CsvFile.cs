using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>Some columns of a table as a signal. A copy differs from it only in the cells whose numbers have changed.</summary>
internal sealed class CsvFile : ArrayFile
{
    private readonly CsvText text;
    private readonly CsvColumns columns;

    private CsvFile(CsvText text, CsvColumns columns, FileContext context)
        : base(text.Path, new ArrayInfo([columns.Values.Length / columns.Width, columns.Width], new SampleType(NumberType.Float64))
        {
            GridRank = 1,
            Extras = columns.TableWidth > columns.Width ? ["the other columns"] : [],
        }, context) => (this.text, this.columns, Warnings) = (text, columns, columns.Warnings);

    public static ArrayFile Open(string path, Reading reading, FileContext context)
    {
        TableMemory.Check(path, context);
        var text = new CsvText(path, context.Store);
        return new CsvFile(text, new CsvColumns(text, reading, context.Cancellation), context);
    }

    public static ArrayWriter Create(Destination destination, ArrayInfo info)
    {
        string path = destination.Path;
        if (info.GridSize(info.GridRank!.Value).Volume != info.Shape[0])
            throw new InputException($"{path} can hold a signal, but not the grid of {info.ShapeText}. Use another format.");
        (int width, char separator) = (info.SamplesPerVoxel(1), SeparatorOf(path));
        string header = string.Join(separator, Enumerable.Range(1, width).Select(column => width == 1 ? "value" : $"value{column}"));
        var file = AtomicFile.Reserve(destination);
        return new Writer(file, new double[info.Shape[0] * width], width, values => Encoding.UTF8.GetBytes(
            string.Concat(values.Chunk(width).Select(row => string.Join(separator, row.Select(Format))).Prepend(header).Select(line => line + "\n"))));
    }

    public override long WorkingBytes(int threads) => TableMemory.Of(text.Text.Length, columns.Values.Length);

    public override double[] Read(int gridRank, Box box) => columns.Values[(box.Start.X * columns.Width)..(box.End.X * columns.Width)];

    public override ArrayWriter CreateCopy(Destination target, int gridRank) => new Writer(
        AtomicFile.Reserve(target.Protecting(Path)),
        [.. columns.Values],
        columns.Width,
        values => Patched(values, target.Path));

    public override void Dispose()
    {
    }

    private static string Format(double value) => value.ToString(CultureInfo.InvariantCulture);

    private static char SeparatorOf(string path) =>
        System.IO.Path.GetExtension(path).ToLowerInvariant() switch { ".tsv" => '\t', ".csv" => ',', _ => CsvText.Blanks };

    /// <summary>Under another extension, the cells get that one's separator. Comments stay as they are, unless they name the columns.</summary>
    private byte[] Patched(double[] values, string target)
    {
        char wanted = SeparatorOf(target), old = columns.Separator;
        bool staysSame = wanted == SeparatorOf(Path) || (wanted == ',' && old is ';' or '|') || (wanted == CsvText.Blanks && old == '\t');
        char separator = staysSame ? old : wanted == ',' && columns.HasDecimalCommas ? ';' : wanted;
        string Quoted(string cell) =>
            cell is not ['"', .., '"'] && (cell.Contains(separator, StringComparison.Ordinal) || (cell == "" && separator == CsvText.Blanks))
            ? $"\"{cell.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : cell;

        Dictionary<int, (int End, string Text)> changes = [];
        foreach (Cell[] row in separator == old ? [] : text.Rows(old).Where(row => !text.IsComment(row) || row.Length == columns.TableWidth))
        {
            foreach ((int index, Cell cell) in row.Index())
            {
                (string own, bool goesOn) = (Quoted(text.Text.Substring(cell.Start, cell.Length).Trim()), index + 1 < row.Length);
                changes[cell.Start] = goesOn ? (row[index + 1].Start, own + separator) : (cell.Start + cell.Length, own);
            }
        }

        foreach ((int i, Cell cell) in columns.Cells.Index().Where(entry => !values[entry.Index].Equals(columns.Values[entry.Index])))
        {
            (int end, bool goesOn) = changes.TryGetValue(cell.Start, out (int End, string) whole)
                ? (whole.End, whole.End > cell.Start + cell.Length) : (cell.Start + cell.Length, false);
            changes[cell.Start] = (end, Quoted(Format(values[i]).Replace('.', columns.HasDecimalCommas ? ',' : '.')) + (goesOn ? separator : ""));
        }

        (var result, int copied) = (new StringBuilder(), 0);
        foreach ((int start, (int end, string replacement)) in changes.OrderBy(change => change.Key))
        {
            result.Append(text.Text.AsSpan(copied..start)).Append(replacement);
            copied = end;
        }

        return text.Encode(result.Append(text.Text.AsSpan(copied)).ToString());
    }

    private sealed class Writer(AtomicFile file, double[] values, int width, Func<double[], byte[]> render) : ArrayWriter
    {
        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
        {
            for (int row = 0; row < box.Size.X; row++)
            {
                if (selected.IsEmpty || selected[row])
                    samples.Slice(row * width, width).CopyTo(values.AsSpan((box.Start.X + row) * width));
            }
        }

        public override void Commit(CancellationToken cancellation = default)
        {
            file.Stream.Write(render(values));
            cancellation.ThrowIfCancellationRequested();
            file.Commit();
        }

        public override void Dispose() => file.Dispose();
    }
}
