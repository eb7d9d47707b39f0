using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Nrrd;

/// <summary>
/// The table of a diffusion scan in NA-MIC's key-value pairs. DWMRI_b-value belongs to the longest gradient or the
/// largest b-matrix, and the others have their share of it. Directions are given in the measurement frame.
/// </summary>
internal static class NrrdGradients
{
    private const string Prefix = "DWMRI_";

    /// <summary>Rows of x, y, z in the scanner's axes, and b, or null if the header has no table.</summary>
    public static double[][]? Read(string path, IEnumerable<string> lines, int images, Placement? placement)
    {
        Dictionary<string, string> pairs = lines.Where(line => line.StartsWith(Prefix, StringComparison.Ordinal))
            .Select(line => line[Prefix.Length..].Split(":=", 2)).Where(pair => pair.Length == 2)
            .DistinctBy(pair => pair[0].Trim()).ToDictionary(pair => pair[0].Trim(), pair => pair[1]);
        double[]? Numbers(string key) =>
            pairs.GetValueOrDefault(key)?.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries)
            .Select(word => SmallFile.Number(path, Prefix + key, word)!.Value).ToArray();
        if (Numbers("b-value") is not [var nominal] || images > short.MaxValue)
            return null;

        double weakest = 0.05 * pairs.Keys.Where(key => key.StartsWith("B-matrix_", StringComparison.Ordinal))
            .Select(key => Numbers(key)!.DefaultIfEmpty().Max()).DefaultIfEmpty().Max();

        // A row with a DWMRI_NEX stands for so many images in a row.
        List<double[]> rows = [];
        while (rows.Count < images && rows.Count.ToString("0000", CultureInfo.InvariantCulture) is var number)
        {
            double[] row = (Numbers($"gradient_{number}"), Numbers($"B-matrix_{number}")) switch
            {
                ([_, _, _] vector, _) => [.. vector, Math.Pow(Placement.Length(vector), 2)],
                (_, { Length: 6 } entries) => BMatrix.ToRow(entries, weakest) ?? throw BadFile.Unsupported(
                    path,
                    $"a {Prefix}B-matrix that has more than one direction",
                    "Fit the linearly encoded images alone."),
                _ => throw BadFile.Corrupt(path, $"it has no legible {Prefix}gradient_{number}"),
            };
            rows.AddRange(Enumerable.Repeat(
                row, Numbers($"NEX_{number}") is [>= 1 and var times] ? (int)Math.Min(times, images) : 1));
        }

        (double largest, double[][] frame) =
            (rows.Max(row => row[3]), placement?.MeasurementFrame ?? [[1, 0, 0], [0, 1, 0], [0, 0, 1]]);
        double[] InScanner(double[] row) =>
            [.. Enumerable.Range(0, 3).Select(i => Enumerable.Range(0, 3).Sum(axis => frame[axis][i] * row[axis]))];
        return [.. rows.Select(row => Placement.Length(row[..3]) > 0 && InScanner(row) is var direction
            ? (double[])[.. direction.Select(part => part / Placement.Length(direction)), nominal * row[3] / largest]
            : [0, 0, 0, 0])];
    }
}
