using System.CommandLine;
using System.Diagnostics;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Cli.Status;
using Tessera.Coordinator;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Recipes;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

/// <summary>What a command has when it opens its input.</summary>
internal sealed record Opening(
    ParseResult Parsed, string Path, Model Model, RecipeChoice Recipe, int Threads, CancellationToken Cancellation)
{
    /// <summary>What a node has found in the input's values, if one has looked or will.</summary>
    public Findings? Told { get; init; }

    /// <summary>A job in a checkpoint of format 1 goes on with the numbers that it began with.</summary>
    public ImageOptions Read(InputOptions input) =>
        input.Read(Parsed) with { IsLiteral = Recipe.Resumed?.StoredVersion == 1 };
}

/// <summary>The commands that minimise an energy.</summary>
internal abstract class RestoreCommand : Command
{
    private readonly Argument<string> inputPath = new("IN") { Description = "The input, in any supported format." };
    private readonly Argument<string> outputPath = new("OUT") { Description = "The result. It appears whole or not at all." };
    private readonly ModelOptions model;
    private readonly SolverOptions solver = new();
    private readonly WhereOptions where = new();
    private readonly FaultOptions faults = new();
    private readonly TrialOption trial = new();
    private readonly SafetyOptions safety = new();
    private readonly OutputOptions output = new();
    private readonly MapOptions? maps;
    private readonly JumpOptions? jumps;
    private readonly Terminal terminal;

    protected RestoreCommand(string name, string description, Terminal terminal, ModelOptions model, params OptionGroup[] inputs)
        : base(name, description)
    {
        (this.terminal, this.model, maps) = (terminal, model, inputs.OfType<MapOptions>().SingleOrDefault());
        jumps = inputs.OfType<JumpOptions>().SingleOrDefault();
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in inputs.Concat([model, solver, where, faults, safety, output]).SelectMany(group => group.Options).Append(trial))
            Add(option);

        // It waits for nodes and files, which must not take a thread from the actors.
        SetAction((parsed, cancellation) => Task.Factory.StartNew(
            () => Run(parsed, TrialOption.Supervised(parsed, cancellation)), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));
    }

    /// <summary>Opens the input, and adds to the model what the command means by it.</summary>
    protected abstract (IRestorable Image, Model Model) Open(Opening opening);

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        (string source, string target) = (parsed.GetRequiredValue(inputPath), parsed.GetRequiredValue(outputPath));
        Model asked = model.Read(parsed, model.ReadRecipe(parsed) ?? Recipe.Plain);
        var request = new Request(asked, ChoosesAlpha: false, solver.ReadMethod(parsed))
        {
            Iterations = solver.ReadIterations(parsed),
            Tolerance = solver.ReadTolerance(parsed),
            Share = trial.ReadShare(parsed),
        };
        ProgressStyle progress = output.ReadProgress(parsed);
        Checkpointing? checkpointing = safety.Read(parsed);
        using Venue venue = where.Open(parsed, terminal, target, faults.Read(parsed, request, checkpointing is not null, terminal));
        var board = new StatusBoard(Name, source, target);
        using StatusServer? status = where.ServeStatus(parsed, board);
        if (status is not null)
            terminal.Tell($"Status at {status.Url}");
        Scratch.Current = new Scratch(venue.Site.Scratch, venue.Site.Memory) { KeepsChunks = true, Cancellation = cancellation };
        Manifest? resumed = checkpointing is { Resume: true } ? CheckpointStore.Peek(checkpointing.Directory) : null;
        var recipes = RecipeChoice.Of(model.ReadRecipe(parsed), model.Given(parsed).Concat(solver.Given(parsed)), resumed);
        var opening = new Opening(parsed, source, asked, recipes, venue.Site.Threads, cancellation);

        using var run = new Restoration(
            venue, checkpointing, told => OpenFiles(opening with { Told = told }, request, checkpointing), clock, cancellation);
        Outcome outcome = ProgressDisplay.While(progress, terminal, display => run.Run(status is null ? display : display.AlsoOn(board)));
        Summary.Print(outcome, terminal);
    }

    /// <summary>Whatever is wrong with the options or the files' names is refused here.</summary>
    private OpenJob OpenFiles(Opening opening, Request request, Checkpointing? checkpointing)
    {
        (ParseResult parsed, Manifest? resumed) = (opening.Parsed, opening.Recipe.Resumed);
        var open = new Stack<IDisposable>();
        TFile Keep<TFile>(TFile file) where TFile : IDisposable?
        {
            if (file is not null && !open.Contains(file))
                open.Push(file);
            return file;
        }

        try
        {
            (IRestorable opened, Model energy) = Open(opening);
            Recipe suited = Recipe.SuitedTo(Keep(opened), energy), recipe = opening.Recipe.Among(suited);
            Model completed = model.Read(parsed, recipe);
            energy = new Model(energy.Data.Under(completed.Data.Penalty), completed.Regularizer);
            (IRestorable image, string target) = (Keep(recipe.View(opened)), parsed.GetRequiredValue(outputPath));
            if (checkpointing is not null && RealPath.AreSame(checkpointing.Directory, target))
                throw new InputException($"--checkpoint {checkpointing.Directory} is the output too. Name a directory of its own.");
            ImageOutput result = Keep(image.CreateOutput(target));
            string?[] taken = [target, checkpointing?.Directory, .. image.Paths], withSideFiles = [.. taken, .. output.Paths(parsed)];
            request = request with
            {
                Model = energy,
                ChoosesAlpha = !energy.Data.HoldsKnown && model.LeavesAlphaOpen(parsed),
                Recipe = recipe,
                Precision = solver.ReadPrecision(parsed, resumed?.Job.Problem.Precision),
                Resumed = resumed,
                ComparesTissue = (image.HoldsDiffusionTensors && !energy.Data.HoldsKnown) || recipe == Recipe.Dti,
            };
            return new OpenJob(opening.Path, target, Keep(new JobFiles(image, result)), request, open)
            {
                SideFiles = Keep(output.ReserveFiles(parsed, taken)),
                JumpFiles = Keep(jumps?.Reserve(parsed, (ManifoldImage)image, energy, withSideFiles)),
                Maps = maps?.Reserve(parsed, image, withSideFiles),
                Warnings = [.. image.Warnings, .. result.Losses, .. IdleOptions.Of(parsed, energy, image.Size)],
                AboutRecipe = opening.Recipe.Describe(suited),
            };
        }
        catch
        {
            OpenJob.Close(open);
            throw;
        }
    }
}
