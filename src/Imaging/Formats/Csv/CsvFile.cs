using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats;

/// <summary>Some columns of a CSV or TSV file as a signal. A copy differs from it only in the cells whose numbers have changed.</summary>
internal sealed class CsvFile : ArrayFile
{
    private readonly CsvText text;
    private readonly CsvColumns columns;

    private CsvFile(CsvText text, CsvColumns columns)
        : base(text.Path, new ArrayInfo([columns.Values.Length / columns.Width, columns.Width], new SampleType(NumberType.Float64)) { GridRank = 1 }) =>
        (this.text, this.columns) = (text, columns);

    public static ArrayFile Open(string path, IReadOnlyList<string> wanted)
    {
        var text = new CsvText(path);
        return new CsvFile(text, new CsvColumns(text, wanted));
    }

    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles)
    {
        if (info.GridSize(info.GridRank!.Value).Volume != info.Shape[0])
            throw new InputException($"{path} can hold a signal, but not the grid of {info.ShapeText}. Use another format.");
        (int width, char separator) = (info.SamplesPerVoxel(1), path.EndsWith(".tsv", StringComparison.OrdinalIgnoreCase) ? '\t' : ',');
        string header = string.Join(separator, Enumerable.Range(1, width).Select(column => width == 1 ? "value" : $"value{column}"));
        return new Writer(AtomicFile.Reserve(path, otherFiles), new double[info.Shape[0] * width], width, values => Encoding.UTF8.GetBytes(
            string.Concat(values.Chunk(width).Select(row => string.Join(separator, row.Select(Format))).Prepend(header).Select(line => line + "\n"))));
    }

    public override double[] Read(int gridRank, Box box) => columns.Values[(box.Start.X * columns.Width)..(box.End.X * columns.Width)];

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) =>
        new Writer(AtomicFile.Reserve(target, [Path, .. otherFiles]), [.. columns.Values], columns.Width, Patched);

    public override void Dispose()
    {
    }

    private static string Format(double value) => value.ToString(CultureInfo.InvariantCulture);

    private byte[] Patched(double[] values)
    {
        var result = new StringBuilder();
        int copied = 0;
        foreach (int i in Enumerable.Range(0, values.Length).Where(i => !values[i].Equals(columns.Values[i])).OrderBy(i => columns.Cells[i].Start))
        {
            string number = Format(values[i]).Replace('.', columns.HasDecimalCommas ? ',' : '.');
            result.Append(text.Text.AsSpan(copied..columns.Cells[i].Start))
                .Append(number.Contains(columns.Separator, StringComparison.Ordinal) ? $"\"{number}\"" : number);
            copied = columns.Cells[i].Start + columns.Cells[i].Length;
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
