using System.Globalization;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Drawing;

/// <summary>Plots a job's convergence history.</summary>
internal static class HistorySheet
{
    private const string Header = "iteration,energy,gap";

    public static bool IsHistory(string path, IStore store)
    {
        if (!path.EndsWith(".csv", StringComparison.OrdinalIgnoreCase))
            return false;
        using ByteStore content = store.OpenInput(path);
        return System.Text.Encoding.ASCII.GetString(content.Head(Header.Length + 1)).TrimEnd('\r', '\n') == Header;
    }

    /// <summary>The energy, and beside it on a logarithmic axis the gap or, if the solver has none, the energy above its lowest.</summary>
    public static Sheet Of(string path, IStore store)
    {
        using ByteStore content = store.OpenInput(path);
        using var reader = new StreamReader(StoreStream.Buffered(content));
        double[][] rounds =
        [
            .. reader.ReadToEnd().ReplaceLineEndings("\n").Split('\n').Index().Skip(1)
                .Where(line => line.Item.Length > 0)
                .Select(line => Parse(path, line.Index + 1, line.Item)),
        ];
        if (rounds.Length == 0)
            throw BadFile.Corrupt(path, "it has no line below its header");
        double[] Column(int i) => Array.ConvertAll(rounds, round => round[i]);
        double[] energies = Column(1);
        double lowest = energies.Min();
        (string name, double[] rest) =
            Column(2).Any(gap => gap > 0) ? ("Gap", Column(2)) : ("Energy above its lowest", Array.ConvertAll(energies, e => e - lowest));
        double[] logarithms = Array.ConvertAll(rest, Math.Log10);
        var energy = new Chart("Iteration", "Energy", Column(0), [new Curve("Energy", energies)]) { Cover = energies };
        var remainder = new Chart("Iteration", name, Column(0), [new Curve(name, logarithms)])
        {
            IsLogarithmic = true,
            Cover = [.. logarithms.Where(double.IsFinite).SelectMany(y => (double[])[Math.Floor(y), Math.Floor(y) + 1])],
        };
        return new Sheet(["Energy", name], Chart.Size, [new Row([energy.Draw, remainder.Draw], Legend: null)]);
    }

    private static double[] Parse(string path, int number, string line)
    {
        double[] cells = Array.ConvertAll(line.Split(','), cell => double.TryParse(cell, CultureInfo.InvariantCulture, out double value) ? value : double.NaN);
        return cells is [var iteration, var energy, _] && double.IsFinite(iteration + energy)
            ? cells
            : throw BadFile.Corrupt(path, $"line {number} is not {Header}");
    }
}
