using MathNet.Numerics.Statistics;
using Tessera.Imaging.Drawing;

namespace Tessera.Cli.Scaling;

/// <summary>The runs of an experiment, each measured against the median of those with the first allotment.</summary>
internal sealed class ScalingTable(IReadOnlyList<Trial> trials)
{
    private readonly double baseRate = trials.Where(trial => trial.Allotment == trials[0].Allotment).Select(trial => trial.Rate).Median();

    public void WriteCsv(Stream stream)
    {
        (string Name, Func<Trial, object> Value)[] columns =
        [
            ("nodes", trial => trial.Allotment.Nodes),
            ("threads", trial => trial.Threads / trial.Number("nodes")),
            ("repeat", trial => trial.Repeat),
            ("voxels", trial => trial.Voxels),
            ("iterations", trial => trial.Number("iterations")),
            ("seconds", trial => (float)trial.Seconds),
            ("speedup", trial => (float)Speedup(trial)),
            ("efficiency", trial => (float)Efficiency(trial)),
            ("waiting", trial => (float)trial.Waiting),
            ("bytesBetweenNodes", trial => trial.Number("haloBytes", "betweenNodes")),
            ("totalSeconds", trial => (float)trial.Number("seconds", "total")),
            ("sha256", trial => trial.Checksum),
        ];
        using var csv = new StreamWriter(stream) { NewLine = "\n" };
        csv.WriteLine(string.Join(',', columns.Select(column => column.Name)));
        foreach (Trial trial in trials)
            csv.WriteLine(string.Join(',', columns.Select(column => FormattableString.Invariant($"{column.Value(trial)}"))));
    }

    /// <summary>The medians of the repeats.</summary>
    public void Print(Terminal terminal)
    {
        terminal.Print($"{"",-26}{"voxels",12}{"seconds",10}{"speedup",9}{"efficiency",12}");
        foreach (IGrouping<Allotment, Trial> runs in trials.GroupBy(trial => trial.Allotment))
        {
            terminal.Print(
                $"{runs.Key,-26}{runs.First().Voxels,12}{runs.Select(trial => trial.Seconds).Median(),10:f2}"
                + $"{runs.Select(Speedup).Median(),9:f2}{runs.Select(Efficiency).Median(),12:p0}");
        }
    }

    /// <summary>The longer of the two lists runs along the axis, and the other has a curve for each entry.</summary>
    public void Draw(FigureFile picture, bool isWeak)
    {
        bool byNodes = trials.DistinctBy(trial => trial.Allotment.Nodes).Count() >= trials.DistinctBy(trial => trial.Allotment.Threads).Count();
        int Along(Trial trial) => byNodes ? trial.Allotment.Nodes : trial.Allotment.Threads!.Value;
        string Label(Trial trial) => byNodes ? $"{trial.Threads / trial.Number("nodes"):g3} per node" : $"{trial.Allotment with { Threads = null }}";
        IGrouping<int?, Trial>[] series = [.. trials.GroupBy(trial => byNodes ? trial.Allotment.Threads : trial.Allotment.Nodes)];
        double[] axis = [.. trials.Select(Along).Distinct().Order().Select(count => (double)count)];

        double[] Medians(IEnumerable<Trial> runs, Func<Trial, double> value) =>
            Array.ConvertAll(axis, count => runs.Where(trial => Along(trial) == count).Select(value).Median());
        Curve[] Curves(Func<Trial, double> value, Func<Trial, double> ideal) =>
        [
            .. series.Select(runs => new Curve((byNodes ? "threads: " : "") + Label(runs.First()), Medians(runs, value))),
            new Curve(series.Length == 1 ? "ideal" : "ideal for the first", Medians(series[0], ideal)),
        ];

        picture.DrawCharts(
            byNodes ? "Nodes" : "Threads",
            axis,
            [("Speedup", Curves(Speedup, trial => trial.Threads / trials[0].Threads)), ("Efficiency", Curves(Efficiency, _ => 1))],
            $"{(isWeak ? "Weak" : "Strong")} scaling: voxels times iterations per second of solving, against {trials[0].Allotment}. Medians.");
    }

    private double Speedup(Trial trial) => trial.Rate / baseRate;

    private double Efficiency(Trial trial) => Speedup(trial) * trials[0].Threads / trial.Threads;
}
