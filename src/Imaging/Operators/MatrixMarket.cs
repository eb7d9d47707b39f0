using System.Globalization;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Imaging.Operators;

/// <summary>A sparse matrix in Matrix Market's coordinate format, with a row for each measurement and a column for each voxel, in raster order.</summary>
internal static class MatrixMarket
{
    private const int LargestFile = 256 << 20;
    private const double RowSumTolerance = 1e-4;

    /// <summary>A square one. Among equal weights, a mean starts from the first.</summary>
    public static ForwardOperator Read(string path, Int3 grid, FileContext context) => Operator(
        Rows(path, grid, grid, context).Select((row, number) => row.OrderBy(entry => Math.Abs(entry.Column - number))));

    public static SparseOperator Operator(IEnumerable<IEnumerable<(int Column, double Weight)>> rows) =>
        new(new NumberList([.. rows.SelectMany((row, number) => row.SelectMany(entry => new[] { number, entry.Column, entry.Weight }))]));

    public static (int Column, double Weight)[][] Rows(string path, Int3 input, Int3 output, FileContext context)
    {
        InputException Bad(string fault) => new($"{Setting.Operator.Mention(path)} {fault}");
        using ByteStore file = context.Store.OpenInput(path);
        using var reader =
            new StreamReader(new MemoryStream(file.Length <= LargestFile ? file.Head(LargestFile) : throw Bad($"holds more than {LargestFile:N0} bytes.")));
        static string[] Words(string line) => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        if (Words(reader.ReadLine()?.ToLowerInvariant() ?? "") is not ["%%matrixmarket", "matrix", "coordinate", "real" or "integer",
            ("general" or "symmetric") and var form])
            throw Bad(
                "does not begin with '%%MatrixMarket matrix coordinate real general' (or symmetric). Save it with scipy.io.mmwrite from a sparse matrix.");
        List<(double Row, double Column, double Weight)> lines = [];
        for (int number = 2; reader.ReadLine() is { } line; number++)
        {
            double Number(string word) => double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : double.NaN;
            if (line.StartsWith('%') || string.IsNullOrWhiteSpace(line))
                continue;
            lines.Add(Array.ConvertAll(Words(line), Number) is [>= 1 and var row, >= 1 and var column, var weight] && double.IsFinite(weight)
                && row % 1 + column % 1 == 0
                ? (row, column, weight)
                : throw Bad($"has no row, column and number in line {number}."));
        }

        if (lines is not [var (rows, columns, count), ..] || rows != input.Volume || columns != output.Volume
            || lines.Exists(entry => entry.Row > rows || entry.Column > columns) || (form == "symmetric" && rows != columns))
            throw Bad(
                $"does not fit the grid of {input}. It needs {input.Volume} rows and {output.Volume} columns.\n" +
                $"With another number of columns, {Setting.Shape.Mention()} gives the result's grid.");
        if (count != lines.Count - 1)
            throw BadFile.Corrupt(path, $"it declares {count} entries, but holds {lines.Count - 1}");
        var byRow = lines.Skip(1).Concat(lines.Skip(1).Where(entry => form == "symmetric" && entry.Row != entry.Column)
            .Select(entry => entry with { Row = entry.Column, Column = entry.Row }))
            .ToLookup(entry => (int)entry.Row - 1);
        var entries = new (int, double)[input.Volume][];
        for (int row = 0; row < input.Volume; row++)
        {
            KeyValuePair<double, double>[] merged =
                [.. byRow[row].AggregateBy(entry => entry.Column - 1, 0.0, (sum, entry) => sum + entry.Weight).Where(entry => entry.Value != 0)];
            double total = merged.Sum(entry => entry.Value);
            if (!(Math.Abs(total - 1) <= RowSumTolerance && merged.Sum(entry => Math.Abs(entry.Value)) < 1 / ForwardOperator.LeastSum))
                throw Bad($"has a row, number {row + 1}, whose weights sum to {total:g6} or nearly cancel. Each row must sum to 1.");
            if (merged.Length > ForwardOperator.MostTaps)
                throw Bad($"has {merged.Length} weights in row {row + 1}, and at most {ForwardOperator.MostTaps} are taken.");

            entries[row] = Array.ConvertAll(merged, entry => ((int)entry.Key, entry.Value));
        }

        return entries;
    }
}
