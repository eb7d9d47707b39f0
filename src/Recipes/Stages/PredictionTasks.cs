using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Stages;

/// <summary>The scan that a result of tensors predicts.</summary>
/// <param name="Result">The tensors.</param>
/// <param name="Path">Where the scan goes.</param>
internal sealed record Prediction(WrittenResult Result, string Path)
{
    public ComputedImage ImageIn(JobFiles files)
    {
        ManifoldImage result = files.Read(Result);

        // A piece of the file is computed in many parts, and each leaves several times its size in garbage.
        double[] Tensors(Box box)
        {
            SpentBuffers.ReclaimIfDue();
            return TensorMap.Entries(result, box);
        }

        return PredictedScan.Of((DiffusionScan)files.Input, Tensors, Path);
    }

    /// <summary>The destination of a process that only writes drafts, in a place that the coordinator made.</summary>
    public Destination DestinationFor(string draft, JobFiles files) =>
        new(Path, files.ContextFor(draft)) { IsReserved = false };
}

/// <summary>Computes one piece of a predicted scan, into a draft that the coordinator has begun.</summary>
internal sealed record PredictPiece(Prediction Prediction, string Draft) : MapTask<bool>
{
    public override long BytesPerBox => 64 << 20;

    public override bool Run(Box box, TaskContext context)
    {
        ComputedImage image = Prediction.ImageIn(context.Files);
        using ArrayWriter writer = image.CreateFile(Prediction.DestinationFor(Draft, context.Files));
        using ArrayWriter piece = writer.Piecewise!.OpenPiece(Draft, box);
        foreach (Box slab in writer.Piecewise.Pieces.SlabsOf(box))
            piece.Write(slab, image.ReadInParts(slab));
        piece.Commit(context.Cancellation);
        return true;
    }
}

/// <summary>Compresses the draft of a predicted scan.</summary>
internal sealed record PackPrediction(Prediction Prediction, string Draft, string Folder) : PackDraft(Draft, Folder)
{
    public override bool Run(Box box, TaskContext context)
    {
        JobFiles files = context.Files;
        using ArrayWriter writer = Prediction.ImageIn(files).CreateFile(Prediction.DestinationFor(Folder, files));
        return PackWith(writer, context);
    }
}
