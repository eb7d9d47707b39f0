using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;

namespace Tessera.Coordinator.Outputs;

/// <summary>The scan that a result of tensors predicts, and the files of its table, which appear with it.</summary>
internal sealed class PredictedFile(string path, (string Path, byte[] Text)[] table, FileContext context)
{
    private const string Phase = "predicting";

    /// <summary>Refuses what is wrong with the files. Returns null if the job asks for none.</summary>
    public static PredictedFile? Reserve(JobPlan plan, FileContext context, Func<string, Destination> at)
    {
        if (plan.Spec.Beside.Predicted is not { } path)
            return null;
        var scan = (DiffusionScan)plan.Input;
        (string Path, byte[] Text)[] table = PredictedScan.TableFiles(scan.Scan, path);
        new SidecarWriter(PredictedScan.Of(scan, _ => [], path).CreateFile(at(path)), table, at(path)).Dispose();
        return new PredictedFile(path, table, context);
    }

    /// <summary>
    /// One process writes the file directly. Nodes compute it in pieces, and then one of them packs it.
    /// </summary>
    public void Write(WrittenResult result, JobFiles files, Scheduler scheduler)
    {
        (var prediction, var destination) = (new Prediction(result, path), new Destination(path, context));
        ComputedImage image = prediction.ImageIn(files);
        using var writer = new SidecarWriter(image.CreateFile(destination), table, destination);
        if (scheduler.IsLocal || writer.Piecewise is not { } piecewise)
        {
            image.WriteTo(writer, context, share => scheduler.Observer.Advance(Phase, share));
            return;
        }

        using var folder = new SideFolder(path);
        string? draft = null;
        scheduler.Map(Phase, piecewise.Pieces.Tiling, () =>
        {
            SideFolder.Remove(draft);
            piecewise.BeginDraft(draft = scheduler.NewPathIn(folder));
            return new PredictPiece(prediction, draft);
        });
        scheduler.Adopt(piecewise, draft!, () => new PackPrediction(prediction, draft!, scheduler.NewFolderIn(folder)));
        writer.Commit(context.Cancellation);
    }
}
