using Tessera.Coordinator.Recipes;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Restoring;

/// <summary>An order whose input is open and whose outputs are reserved.</summary>
internal sealed record OpenJob(string Source, string Target, JobFiles Files, Request Request, Stack<IDisposable> Held) : IDisposable
{
    public required SideFiles SideFiles { get; init; }

    public JumpFiles? JumpFiles { get; init; }

    public MapFiles? Maps { get; init; }

    public required string[] Warnings { get; init; }

    public required string AboutRecipe { get; init; }

    /// <summary>Whatever is wrong with the settings or the files' names is refused here.</summary>
    public static OpenJob Of(Opening opening)
    {
        (Order order, SidePaths beside, var held) = (opening.Order, opening.Order.Beside, new Stack<IDisposable>());
        TFile Keep<TFile>(TFile file) where TFile : IDisposable?
        {
            if (file is not null && !held.Contains(file))
                held.Push(file);
            return file;
        }

        try
        {
            (IRestorable opened, Model energy) = order.Operation.Open(opening);
            Recipe suited = Recipe.SuitedTo(Keep(opened), energy), recipe = opening.Recipe.Among(suited);
            Model completed = order.ModelUnder(recipe);
            energy = new Model(energy.Data.Under(completed.Data.Penalty), completed.Regularizer);
            IRestorable image = Keep(recipe.View(opened));
            if (order.Checkpointing is { Directory: var folder } && RealPath.AreSame(folder, order.Target))
                throw new InputException($"--checkpoint {folder} is the output too. Name a directory of its own.");
            ImageOutput result = Keep(image.CreateOutput(new Destination(order.Target, opening.Context)));
            string?[] taken = [order.Target, order.Checkpointing?.Directory, .. image.Paths];
            string?[] withSideFiles = [.. taken, beside.Report, beside.History, beside.Picture];
            Request request = order.Request with
            {
                Model = energy,
                ChoosesAlpha = !energy.Data.HoldsKnown && order.Request.ChoosesAlpha,
                Recipe = recipe,
                Precision = order.Precision ?? opening.Recipe.Resumed?.Job.Problem.Precision ?? Precision.Auto,
                Resumed = opening.Recipe.Resumed,
                ComparesTissue = (image.HoldsDiffusionTensors && !energy.Data.HoldsKnown) || recipe == Recipe.Dti,
            };
            return new OpenJob(order.Source, order.Target, Keep(new JobFiles(image, result)), request, held)
            {
                SideFiles = Keep(new SideFiles(beside.Report, beside.History, beside.Picture, taken, opening.Context)),
                JumpFiles = Keep(JumpFiles.Reserve(image, energy, beside, withSideFiles)),
                Maps = beside.Maps is null ? null : new MapFiles(beside.Maps, image, withSideFiles),
                Warnings = [.. image.Warnings, .. result.Losses, .. order.Idle(energy, image.Size)],
                AboutRecipe = opening.Recipe.Describe(suited),
            };
        }
        catch
        {
            Close(held);
            throw;
        }
    }

    public void Dispose() => Close(Held);

    private static void Close(Stack<IDisposable> held)
    {
        while (held.TryPop(out IDisposable? file))
            file.Dispose();
    }
}
