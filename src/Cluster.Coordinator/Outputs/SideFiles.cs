using System.Text.Json.Nodes;
using Tessera.Imaging;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Tuning;

namespace Tessera.Coordinator.Outputs;

/// <summary>
/// The report, the history and the picture of a job. They are checked before solving and appear after it.
/// </summary>
internal sealed class SideFiles(SidePaths paths, FileContext context, Func<string, Destination> at) : IDisposable
{
    public const string HistoryColumns = "iteration,energy,gap";

    private readonly AtomicFile? history = paths.History is null ? null : AtomicFile.Reserve(at(paths.History));
    private readonly AtomicFile? report = paths.Report is null ? null : AtomicFile.Reserve(at(paths.Report));
    private readonly FigureFile? picture = paths.Picture is null ? null : new(at(paths.Picture));

    public static IEnumerable<string> HistoryOf(JobResult result) =>
        result.State.History.Select(
            round => FormattableString.Invariant($"{round.Iteration},{round.Energy},{round.Gap}"));

    public void Write(JobResult result, Func<ManifoldImage> openResult) => Write(
        () => [HistoryColumns, .. HistoryOf(result)],
        () => Report.Of(result),
        figure => Draw(figure, result, openResult()));

    /// <summary>Each part is asked for only if its file is wanted.</summary>
    public void Write(Func<IEnumerable<string>> lines, Func<JsonObject> fields, Action<FigureFile> draw)
    {
        if (history is not null)
        {
            using (var csv = new StreamWriter(history.Stream) { NewLine = "\n" })
            {
                foreach (string line in lines())
                    csv.WriteLine(line);
            }

            history.Commit();
        }

        if (report is not null)
        {
            Report.Write(fields(), report.Stream);
            report.Commit();
        }

        if (picture is not null)
            draw(picture);
    }

    public void Dispose()
    {
        report?.Dispose();
        history?.Dispose();
        picture?.Dispose();
    }

    private void Draw(FigureFile figure, JobResult job, ManifoldImage restored)
    {
        Underlay? underlay = job.Input switch
        {
            _ when job.Tissue is null || Sample.AxisCount(job.Input.Size) < 2 => null,
            DiffusionScan { Scan: var scan } => Underlay.OfScan(scan.Array, scan.Table.Shells()[0]),
            ManifoldImage tensors => Underlay.OfTensors(tensors),
            _ => null,
        };
        if (underlay is not null)
        {
            figure.DrawAnisotropy(job.Input, restored, underlay, context.Cancellation);
            return;
        }

        var after = Panel.Of("After", restored);
        Panel before =
            after with { Title = "Before", Source = (job.Input as DiffusionScan)?.InResultFrame() ?? job.Input };
        figure.Draw([before, after], new FigureOptions(), context.Cancellation);
    }
}
