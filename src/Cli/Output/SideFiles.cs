using Tessera.Coordinator.Rounds;
using Tessera.Imaging;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Storage;

namespace Tessera.Cli.Output;

/// <summary>The files that a run writes beside its result. They are checked before solving and appear after it.</summary>
internal sealed class SideFiles(string? reportPath, string? historyPath, string? picturePath, string?[] otherFiles) : IDisposable
{
    private readonly AtomicFile? report = reportPath is null ? null : AtomicFile.Reserve(reportPath, otherFiles);
    private readonly AtomicFile? history = historyPath is null ? null : AtomicFile.Reserve(historyPath, [reportPath, .. otherFiles]);
    private readonly FigureFile? picture = picturePath is null ? null : new FigureFile(picturePath, [reportPath, historyPath, .. otherFiles]);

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

    /// <summary>The result is read back as the input was, but its holes are filled now.</summary>
    public void Draw(Outcome outcome, ImageOptions options, CancellationToken cancellation)
    {
        if (picture is null)
            return;
        ManifoldImage before = outcome.Image;
        using ManifoldImage after = ManifoldImage.Open(
            outcome.OutputPath, options with { Manifold = before.ManifoldName, TensorOrder = before.TensorOrder, Fill = null, WeightsPath = null });
        picture.Draw([Panel.Of("Before", before), Panel.Of("After", after)], new FigureOptions(), cancellation);
    }

    public void Dispose()
    {
        report?.Dispose();
        history?.Dispose();
        picture?.Dispose();
    }
}
