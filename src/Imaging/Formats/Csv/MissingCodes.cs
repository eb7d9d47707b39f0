using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>
/// The words and numbers that weather files put where they have no value. Giving NaN as the marker of missing data
/// turns them off.
/// </summary>
internal sealed class MissingCodes(Reading reading)
{
    private static readonly string[] Words = ["VRB", "VAR", "variable", "calm", "M", "MM", "missing"];

    private readonly bool isOn = !reading.IsLiteral && !double.NaN.Equals(SmallFile.Number(reading.NoData));
    private readonly SortedDictionary<string, int> counts = new(StringComparer.Ordinal);

    /// <summary>Slashes and stars fill the width of a field.</summary>
    public bool IsCode(string cell) => (SmallFile.Number(reading.NoData) is null && cell.Equals(reading.NoData, StringComparison.OrdinalIgnoreCase))
        || (isOn && (Words.Contains(cell, StringComparer.OrdinalIgnoreCase) || (cell.Length > 0 && cell.Trim('/', '*').Length == 0)));

    /// <summary>It is counted if it is.</summary>
    public bool IsMissing(string cell) => IsCode(cell) && Count(cell);

    public void HideNumbers(double[] values, int width)
    {
        for (int column = 0; isOn && column < width; column++)
        {
            double[] codes = UsualMarkers.In(
                Enumerable.Range(0, values.Length / width).Select(row => values[row * width + column]), SmallFile.Number(reading.NoData));
            for (int i = column; codes.Length > 0 && i < values.Length; i += width)
                values[i] = codes.Contains(values[i]) && Count(SmallFile.Join("", values[i])) ? double.NaN : values[i];
        }
    }

    public string[] Warnings(string path) => counts.Count == 0 ? [] :
        [$"{path} has codes for missing values, which stay as they are: {string.Join(", ", counts.Select(code => $"{code.Value} of {code.Key}"))}. "
            + $"If such a number is data, give {Setting.NoData.Mention("nan")}."];

    private bool Count(string code) => (counts[code] = counts.GetValueOrDefault(code) + 1) > 0;
}
