using System.CommandLine;
using System.Diagnostics;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Cli.Status;
using Tessera.Coordinator;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Restoring;

namespace Tessera.Cli.Commands;

/// <summary>The commands that minimise an energy. Each turns its line into an <see cref="Order"/>.</summary>
internal sealed class RestoreCommand : Command
{
    private readonly Argument<string> inputPath = new("IN") { Description = "The input, in any supported format." };
    private readonly Argument<string> outputPath = new("OUT") { Description = "The result. It appears whole or not at all." };
    private readonly ModelOptions model;
    private readonly SolverOptions solver = new();
    private readonly WhereOptions where = new();
    private readonly FaultOptions faults = new();
    private readonly TrialOption trial = new();
    private readonly ParentOption parent = new();
    private readonly SafetyOptions safety = new();
    private readonly OutputOptions output;
    private readonly Func<ParseResult, Operation> operation;
    private readonly Terminal terminal;

    private RestoreCommand(
        string name, string description, Terminal terminal, Func<ParseResult, Operation> operation,
        ModelOptions model, OutputOptions output, OptionGroup[] inputs)
        : base(name, description)
    {
        (this.terminal, this.operation, this.model, this.output) = (terminal, operation, model, output);
        Add(inputPath);
        Add(outputPath);
        foreach (Option option in inputs.Concat([model, solver, where, faults, safety, output]).SelectMany(group => group.Options).Concat([trial, parent]))
            Add(option);

        // It waits for nodes and files, which must not take a thread from the actors.
        SetAction((parsed, cancellation) => Task.Factory.StartNew(
            () => Run(parsed, parent.Supervised(parsed, cancellation)), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default));
    }

    public static RestoreCommand Denoise(Terminal terminal, InputOptions input) => new(
        "denoise", "Remove noise and repair damaged voxels.", terminal, parsed => new Denoising(input.Read(parsed)),
        new ModelOptions(hasDataTerm: true), new OutputOptions(hasJumps: true, hasMaps: true), [input]);

    public static RestoreCommand Inpaint(Terminal terminal, InputOptions input) => new(
        "inpaint", "Fill holes, and leave the known voxels as they are.", terminal, parsed => new Inpainting(input.Read(parsed)),
        new ModelOptions(hasDataTerm: false), new OutputOptions(hasJumps: false, hasMaps: false), [input]);

    public static RestoreCommand Deconvolve(Terminal terminal, InputOptions input, BlurOptions blur) => new(
        "deconvolve", "Undo a blur, and remove noise.", terminal, parsed => blur.Read(parsed, input.Read(parsed)),
        new ModelOptions(hasDataTerm: true), new OutputOptions(hasJumps: true, hasMaps: false), [input, blur]);

    public static RestoreCommand Fit(Terminal terminal, ScanOptions scan) => new(
        "fit", "Fit tensors to diffusion-weighted images, and restore them.", terminal, parsed => new Fitting(scan.ReadRequest(parsed)),
        new ModelOptions(hasDataTerm: false), new OutputOptions(hasJumps: false, hasMaps: true), [scan]);

    private void Run(ParseResult parsed, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        Order order = Read(parsed);
        ProgressStyle progress = output.ReadProgress(parsed);
        if (progress == ProgressStyle.Json && parsed.GetValue(parent))
            progress = ProgressStyle.JsonWithShare;
        using Venue venue = where.Open(parsed, terminal, order.Target, faults.Read(parsed, order.Request, order.Checkpointing is not null, terminal));
        var board = new StatusBoard(Name, order.Source, order.Target);
        using StatusServer? status = where.ServeStatus(parsed, board);
        if (status is not null)
            terminal.Tell($"Status at {status.Url}");
        using var run = new Restoration(order, venue, clock, cancellation);
        Summary.Print(ProgressDisplay.While(progress, terminal, display => run.Run(status is null ? display : display.AlsoOn(board))), terminal);
    }

    private Order Read(ParseResult parsed)
    {
        Recipe? recipe = model.ReadRecipe(parsed);
        var request = new Request(model.Read(parsed, recipe ?? Recipe.Plain), model.LeavesAlphaOpen(parsed), solver.ReadMethod(parsed))
        {
            Iterations = solver.ReadIterations(parsed),
            Tolerance = solver.ReadTolerance(parsed),
            Share = trial.ReadShare(parsed),
        };
        return new Order(
            operation(parsed), parsed.GetRequiredValue(inputPath), parsed.GetRequiredValue(outputPath), request, chosen => model.Read(parsed, chosen))
        {
            Recipe = recipe,
            Given = [.. model.Given(parsed), .. solver.Given(parsed)],
            Precision = solver.ReadPrecision(parsed),
            Checkpointing = safety.Read(parsed),
            Beside = output.ReadPaths(parsed),
            Idle = (energy, grid) => IdleOptions.Of(parsed, energy, grid),
        };
    }
}
