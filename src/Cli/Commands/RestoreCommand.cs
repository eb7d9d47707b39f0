using System.CommandLine;
using System.Diagnostics;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Coordinator;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Commands;

/// <summary>What a command has when it opens its input.</summary>
internal sealed record Opening(
    ParseResult Parsed, string Path, Model Model, RecipeChoice Recipe, int Threads, CancellationToken Cancellation)
{
    /// <summary>A checkpoint of format 1 took transparent pixels for data.</summary>
    public ImageOptions Read(InputOptions input) =>
        input.Read(Parsed) with { HidesTransparent = Recipe.Resumed?.StoredVersion != 1 };
}

/// <summary>The commands that minimise an energy.</summary>
internal abstract class RestoreCommand : Command
{
    private readonly Argument<string> inputPath = new("IN") { Description = "The input, in any supported format." };
    private readonly Argument<string> outputPath = new("OUT") { Description = "The result. It appears whole or not at all." };
    private readonly ModelOptions model;
    private readonly SolverOptions solver = new();
    private readonly WhereOptions where = new();
    private readonly SafetyOptions safety = new();
    private readonly OutputOptions output = new();
    private readonly MapOptions? maps;
    private readonly Terminal terminal;

    protected RestoreCommand(string name, string description, Terminal terminal, ModelOptions model, params OptionGroup[] inputs)
        : base(name, description)
    {
        (this.terminal, this.model, maps) = (terminal, model, inputs.OfType<MapOptions>().SingleOrDefault());
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in inputs.Concat([model, solver, where, safety, output]).SelectMany(group => group.Options))
            Add(option);
        SetAction(RunAsync);
    }

    /// <summary>Opens the input, and adds to the model what the command means by it.</summary>
    protected abstract (IRestorable Image, Model Model) Open(Opening opening);

    protected virtual JumpFiles? ReserveJumpFiles(ParseResult parsed, IRestorable image, Model model, string?[] otherFiles) => null;

    private async Task RunAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        (string source, string target) = (parsed.GetRequiredValue(inputPath), parsed.GetRequiredValue(outputPath));
        Model asked = model.Read(parsed, model.ReadRecipe(parsed) ?? Recipe.Plain);
        (int? iterations, double? tolerance) = (solver.ReadIterations(parsed), solver.ReadTolerance(parsed));
        MethodChoice choice = solver.ReadMethod(parsed);
        ProgressStyle progress = output.ReadProgress(parsed);
        Checkpointing? checkpointing = safety.Read(parsed);

        using Venue venue = where.Open(parsed, terminal);
        Manifest? resumed = checkpointing is { Resume: true } ? CheckpointStore.Peek(checkpointing.Directory) : null;
        var recipes =
            RecipeChoice.Of(model.ReadRecipe(parsed), model.Given(parsed).Concat(solver.Given(parsed)), resumed);
        (IRestorable opened, Model energy) =
            Open(new Opening(parsed, source, asked, recipes, venue.Threads, cancellation));
        using IRestorable asItCame = opened;
        Recipe suited = Recipe.SuitedTo(opened, energy), recipe = recipes.Among(suited);
        Model completed = model.Read(parsed, recipe);
        energy = new Model(energy.Data.Under(completed.Data.Penalty), completed.Regularizer);
        IRestorable image = recipe.View(opened);
        using IRestorable? reopened = image == opened ? null : image;
        if (checkpointing is not null && RealPath.AreSame(checkpointing.Directory, target))
            throw new InputException($"--checkpoint {checkpointing.Directory} is the output too. Name a directory of its own.");
        using IPendingOutput result = image.CreateOutput(target);
        string?[] taken = [target, checkpointing?.Directory, .. image.Paths];
        using SideFiles sideFiles = output.ReserveFiles(parsed, taken);
        using JumpFiles? jumpFiles = ReserveJumpFiles(parsed, image, energy, [.. taken, .. output.Paths(parsed)]);
        MapFiles? mapFiles = maps?.Reserve(parsed, image, [.. taken, .. output.Paths(parsed)]);
        foreach (string warning in image.Warnings.Concat(IdleOptions.Of(parsed, energy, image.Size)))
            terminal.Warn(warning);

        var request = new Request(energy, !energy.Data.HoldsKnown && model.LeavesAlphaOpen(parsed), choice)
        {
            Recipe = recipe,
            Iterations = iterations,
            Tolerance = tolerance,
            Precision = solver.ReadPrecision(parsed, resumed?.Job.Problem.Precision),
            Resumed = resumed?.Job.Problem,
            Fingerprints = checkpointing is not null,
        };

        // Nodes that read and write for themselves would bypass what a recipe does on the way.
        SharedStore? store = venue.Runtime is ClusterRuntime && request.Recipe == Recipe.Plain
            ? SharedStore.Of(image, result)
            : null;
        IImageSink sink = jumpFiles?.Beside(result, energy) ?? result;
        bool isDiffusion = (image.HoldsDiffusionTensors && !energy.Data.HoldsKnown) || request.Recipe == Recipe.Dti;
        WhiteMatterChange? whiteMatter = isDiffusion ? new WhiteMatterChange(image, sink) : null;
        Job job = request.Prepare(
            image, whiteMatter ?? sink, venue.TileSizeFor(image, energy, store), venue.Threads, cancellation);
        TimeSpan surveyed = clock.Elapsed;
        job = job with { Nodes = venue.Nodes, Memory = venue.Memory, Store = store };
        foreach (string warning in job.Warnings)
            terminal.Warn(warning);
        Placement.CheckMemory(job);
        var identity = new JobIdentity(job.Problem, job.Stop, job.Plan.Fingerprint) { Recipe = recipe.Name };
        using CheckpointStore? checkpoints = checkpointing is var (directory, interval, resume)
            ? CheckpointStore.Open(directory, interval, identity, resume, terminal.Warn)
            : null;
        job = job with { Checkpoints = checkpoints };
        JobResult solved = await ProgressDisplay.While(progress, terminal, job.Stop, observer => venue.Runtime.RunAsync(job, observer, cancellation));
        TimeSpan collected = clock.Elapsed;
        result.Commit(cancellation);
        TimeSpan commit = clock.Elapsed - collected;
        jumpFiles?.Commit(cancellation);
        checkpoints?.MarkFinished();

        bool isInsar = recipe == Recipe.Insar;
        using ManifoldImage? written = mapFiles is not null || sideFiles.HasPicture || isInsar ? image.OpenResult(target) : null;
        mapFiles?.Write(written!, cancellation);
        long CountResidues(IImageSource phases) => Residues.Of(phases, venue.Threads, cancellation).Total;
        (long, long)? residues = isInsar ? (CountResidues(image), CountResidues(written!)) : null;
        var outcome = new Outcome(source, target, image, job, solved, clock.Elapsed)
        {
            Survey = surveyed,
            Commit = commit,
            ChoseAlpha = request.ChoosesAlpha,
            Recipe = request.Recipe,
            AboutRecipe = recipes.Describe(suited),
            WhiteMatter = whiteMatter,
            Maps = mapFiles,
            Residues = residues,
        };
        sideFiles.Write(outcome);
        sideFiles.Draw(outcome, written, cancellation);
        Summary.Print(outcome, terminal);
    }
}
