using System.CommandLine;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Cli.Status;
using Tessera.Coordinator.Batches;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Runtimes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Cli.Commands;

/// <summary>The commands that minimise an energy. Each turns its line into a <see cref="JobSpec"/>.</summary>
internal sealed class RestoreCommand : Command
{
    private readonly Argument<string> inputPath = new("IN") { Description = "The input, in any supported format." };
    private readonly Argument<string> outputPath =
        new("OUT") { Description = "The result. It appears whole or not at all." };

    private readonly Operation operation;
    private readonly GridOptions input;
    private readonly BlurOptions? blur;
    private readonly ModelOptions model;
    private readonly SolverOptions solver = new();
    private readonly WhereOptions where = new();
    private readonly FaultOptions faults = new();
    private readonly TrialOption trial = new();
    private readonly ParentOption parent = new();
    private readonly SafetyOptions safety = new();
    private readonly OutputOptions output;
    private readonly LogOption log = new();
    private readonly Terminal terminal;

    public RestoreCommand(Operation operation, string description, Terminal terminal)
        : base($"{operation}".ToLowerInvariant(), description)
    {
        (this.operation, this.terminal) = (operation, terminal);
        bool hasDataTerm = operation is Operation.Denoise or Operation.Deconvolve;
        bool isOfTensors = operation is Operation.Denoise or Operation.Fit;
        input = operation == Operation.Fit
            ? new ScanOptions()
            : new InputOptions(restores: true, hasNoise: isOfTensors);
        blur = operation == Operation.Deconvolve ? new BlurOptions() : null;
        model = new ModelOptions(hasDataTerm);
        output = new OutputOptions(hasJumps: hasDataTerm, hasMaps: isOfTensors, hasSignals: operation == Operation.Fit);
        Add(inputPath);
        Add(outputPath);
        OptionGroup?[] groups = [input, blur, model, solver, where, faults, safety, output, log];
        foreach (Option option in groups.SelectMany(group => group?.Options ?? []).Concat([trial, parent]))
            Add(option);
        SetAction((parsed, interrupt) => Runtime.OnOwnThread(() => Run(parsed, parent.Supervised(parsed, interrupt))));
    }

    private int Run(ParseResult parsed, CancellationToken cancellation)
    {
        log.Open(parsed, terminal, source: "coordinator");
        JobSpec spec = Read(parsed);
        ProgressStyle progress = output.ReadProgress(parsed);
        if (progress == ProgressStyle.Json && parsed.GetValue(parent))
            progress = ProgressStyle.JsonWithShare;
        using Runtime runtime = where.Open(parsed, terminal, faults.Read(parsed, spec, terminal));
        var board = new StatusBoard(Name, spec.Input.Path, spec.Target);
        using StatusServer? status = where.ServeStatus(parsed, board);
        if (status is not null)
            terminal.Tell($"Status at {status.Url}");
        IRunResult result = ProgressDisplay.While(
            progress,
            terminal,
            display => runtime.RunAll(spec, status is null ? display : display.AlsoOn(board), cancellation));
        if (runtime is ClusterRuntime { Injector.Pending: [_, ..] spared })
            terminal.Tell($"The job ended before these faults could strike: {string.Join(',', spared)}.");
        if (result is BatchResult batch)
            BatchSummary.Print(batch, terminal);
        else
            Summary.Print((JobResult)result, terminal);
        return ExitCode.Done;
    }

    private JobSpec Read(ParseResult parsed)
    {
        var source = new InputSpec(parsed.GetRequiredValue(inputPath), input.Read(parsed))
        {
            Scan = (input as ScanOptions)?.ReadScan(parsed),
        };
        string[] given =
            [.. Options.Where(option => parsed.GetResult(option) is { Implicit: false }).Select(option => option.Name)];
        var spec = new JobSpec(operation, blur?.Read(parsed, source) ?? source, parsed.GetRequiredValue(outputPath))
        {
            Method = solver.ReadMethod(parsed),
            Precision = solver.ReadPrecision(parsed),
            Iterations = solver.ReadIterations(parsed),
            Tolerance = solver.ReadTolerance(parsed),
            Given = Array.FindAll(Enum.GetValues<Setting>(), one => given.Contains(CommandWording.OptionOf(one))),
            Beside = output.ReadPaths(parsed) with { Log = log.ReadPath(parsed) },
            Checkpoints = safety.Read(parsed),
            Share = trial.ReadShare(parsed),
        };
        return where.Read(parsed, model.Read(parsed, spec));
    }
}
