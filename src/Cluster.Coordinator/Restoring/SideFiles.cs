using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Restoring;

/// <summary>The files that a run writes beside its result. They are checked before solving and appear after it.</summary>
internal sealed class SideFiles(
    string? reportPath, string? historyPath, string? picturePath, string?[] otherFiles, FileContext context)
    : IDisposable
{
    private readonly AtomicFile? report = reportPath is null ? null : AtomicFile.Reserve(reportPath, otherFiles);
    private readonly AtomicFile? history = historyPath is null ? null : AtomicFile.Reserve(historyPath, [reportPath, .. otherFiles]);
    private readonly FigureFile? picture = picturePath is null
        ? null
        : new FigureFile(new Destination(picturePath, context, [reportPath, historyPath, .. otherFiles]));

    public void Write(Outcome outcome)
    {
        if (history is not null)
        {
            using (var csv = new StreamWriter(history.Stream) { NewLine = "\n" })
            {
                csv.WriteLine("iteration,energy,gap");
                foreach (Measurement round in outcome.Result.Course.History)
                    csv.WriteLine(FormattableString.Invariant($"{round.Iteration},{round.Energy},{round.Gap}"));
            }
            history.Commit();
        }
        if (report is not null)
        {
            Report.Write(outcome, report.Stream);
            report.Commit();
        }
    }

    public void Draw(Outcome outcome, Func<ManifoldImage> openResult, CancellationToken cancellation)
    {
        if (picture is null)
            return;
        var after = Panel.Of("After", openResult());
        Panel before =
            after with { Title = "Before", Source = (outcome.Image as DiffusionScan)?.InResultFrame() ?? outcome.Image };
        if (outcome.WhiteMatter is not null)
            picture.DrawAnisotropy(before, after, cancellation);
        else
            picture.Draw([before, after], new FigureOptions(), cancellation);
    }

    public void Dispose()
    {
        report?.Dispose();
        history?.Dispose();
        picture?.Dispose();
    }
}
