using System.Globalization;
using System.Text.Json;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Models;

namespace Tessera;

/// <summary>
/// Does what the restoring commands do, by the same code and with the same bytes. Unusable input or settings throw an
/// <see cref="ArgumentException"/>.
/// </summary>
public sealed class Restorer
{
    /// <summary>The input's kind, the model, and where to run.</summary>
    public RestoreOptions Options { get; init; } = new();

    /// <summary>The receiver of the iteration and the energy after each round.</summary>
    public IProgress<DenoiseProgress>? Progress { get; init; }

    private string? Scratch => Options.Scratch is null ? null : Path.GetFullPath(RealPath.ForOpening(Options.Scratch));

    /// <summary>Removes noise and repairs damaged voxels.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> DenoiseAsync(
        ImageData input, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(Operation.Denoise, input, output, source => source, cancellation);

    /// <summary>Fills holes, and leaves the known voxels as they are.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> InpaintAsync(
        ImageData input, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(Operation.Inpaint, input, output, source => source, cancellation);

    /// <summary>Undoes a blur, and removes noise.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="kernel">The blur, as a name such as "gaussian:1" or as a file.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> DeconvolveAsync(
        ImageData input, string kernel, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(Operation.Deconvolve, input, output, source => source with { Kernel = kernel }, cancellation);

    /// <summary>Fits tensors to a diffusion scan, and restores them.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="gradients">
    /// FSL's two files. By default they lie beside the scan, or the scan holds its table.
    /// </param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> FitAsync(
        ImageData input,
        (string BValues, string BVectors)? gradients = null,
        string? output = null,
        CancellationToken cancellation = default)
    {
        var scan = new ScanSpec(new GradientFiles(gradients?.BValues, gradients?.BVectors, null));
        return RunAsync(Operation.Fit, input, output, source => source with { Scan = scan }, cancellation);
    }

    private Task<RestoreResult> RunAsync(
        Operation operation,
        ImageData input,
        string? output,
        Func<InputSpec, InputSpec> complete,
        CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(input);
        return Task.Factory.StartNew(
            () => LibraryWording.Translating(Run),
            cancellation,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default);

        // Arrays pass through files in a folder of their own, so that they too can be checkpointed and reach nodes.
        RestoreResult Run()
        {
            CheckOptions(operation);
            if (Options.Scratch is not null)
                Reservations.KeepApart(Setting.Scratch, Options.Scratch, input.Path, output);
            DirectoryInfo folder = Scratch is not { } scratch
                ? Directory.CreateTempSubdirectory("tessera-")
                : Directory.CreateDirectory(Path.Combine(scratch, $"tessera-{Path.GetRandomFileName()}"));
            string Spare(string name) => Path.Combine(folder.FullName, name);
            try
            {
                InputSpec source = complete(new InputSpec(input.OnDisk(Spare("input.npy")), ImageOptionsFor(Spare)));
                JobSpec spec = SpecFor(operation, source, output ?? Spare("result.npy"), Spare("report.json"));
                var observer = new LibraryObserver(Progress);
                using (Runtime runtime = NewRuntime(observer))
                    runtime.RunAll(spec, observer, cancellation);
                using var report = JsonDocument.Parse(File.ReadAllBytes(spec.Beside.Report!));
                ImageData image = output ?? ImageData.FromFile(spec.Target).Loaded();
                return new RestoreResult(image, report.RootElement.Clone(), [.. observer.Warnings]);
            }
            finally
            {
                folder.Delete(recursive: true);
            }
        }
    }

    private void CheckOptions(Operation operation)
    {
        if (operation is Operation.Inpaint or Operation.Fit && Options.Data is not null)
            throw new ArgumentException("Data has no effect on inpainting or on a fit.");
        if (operation == Operation.Fit && Options is not { Manifold: null, Fill: null, Weights: null, Degrees: false })
            throw new ArgumentException("Manifold, Fill, Weights and Degrees have no effect on a fit.");
        if (operation == Operation.Fit && Options is not { Period: null, Batch: null, Periodic: null })
            throw new ArgumentException("Period, Batch and Periodic have no effect on a fit.");
        if (Options.Period is not (null or (> 0 and < double.PositiveInfinity)))
            throw new ArgumentException("Period must be above 0.");
        LibraryWording.CheckRanges(Options.Alpha, Options.Tolerance, Options.Iterations, Options.Threads);
        if (Options is not
            {
                Beta: null or (>= 0 and < double.PositiveInfinity),
                Exponent: null or (>= 1 and <= PenaltySpec.LargestExponent),
            })
            throw new ArgumentException($"Beta must be 0 or more, and Exponent {PenaltySpec.Exponents}.");
        if (Options.CheckpointEvery < 1 || Options.Memory < 1
            || Options.Spacing?.All(step => step is > 0 and < double.PositiveInfinity) == false)
            throw new ArgumentException("CheckpointEvery, Memory and each Spacing must be above 0.");
        if (Options.Checkpoint is null && (Options.Resume || Options.CheckpointEvery is not null))
            throw new ArgumentException("Resume and CheckpointEvery need a Checkpoint folder.");
    }

    private ImageOptions ImageOptionsFor(Func<string, string> spare) => new()
    {
        Manifold = Options.Manifold,
        TensorOrder = OrderNamed(Options.TensorOrder),
        Dataset = Options.Dataset,
        NoData = Options.NoData?.ToString(CultureInfo.InvariantCulture),
        Degrees = Options.Degrees,
        Period = Options.Period,
        Batch = Options.Batch ?? [],
        Periodic = Options.Periodic ?? [],
        Spacing = Options.Spacing,
        MaskPath = Options.Mask?.OnDisk(spare("mask.npy")),
        Fill = Options.Fill?.OnDisk(spare("fill.npy")),
        WeightsPath = Options.Weights?.OnDisk(spare("weights.npy")),
    };

    /// <summary>Returns null if no order is named or the name is `auto`, so that the order is detected.</summary>
    private static TensorOrder? OrderNamed(string? name)
    {
        string[] names = Array.ConvertAll(Enum.GetNames<TensorOrder>(), order => order.ToLowerInvariant());
        return name is null || name.Equals("auto", StringComparison.OrdinalIgnoreCase) ? null
            : names.Contains(name.ToLowerInvariant()) ? Enum.Parse<TensorOrder>(name, ignoreCase: true)
            : throw new Refusal.BadValue(Setting.TensorOrder, name, string.Join(", ", names)).ToException();
    }

    private JobSpec SpecFor(Operation operation, InputSpec input, string target, string report) =>
        new(operation, input, target)
        {
            Recipe = Options.Recipe,
            Data = Options.Data,
            Regularizer = new RegularizerChoice(Options.Regularizer, Options.Alpha ?? 1)
            {
                Beta = Options.Beta,
                Exponent = Options.Exponent,
                Isotropic = Options.Isotropic,
                Diagonals = Options.Diagonals,
            },
            ChoosesAlpha = Options.Alpha is null,
            Method = new MethodChoice(Options.Solver),
            Iterations = Options.Iterations,
            Tolerance = Options.Tolerance,
            Given = Array.FindAll(
                Enum.GetValues<Setting>(),
                setting => typeof(RestoreOptions).GetProperty($"{setting}")?.GetValue(Options) is not (null or false)),
            Beside = new SidePaths(report, Maps: Options.Maps),
            Checkpoints = Options.Checkpoint is null
                ? null
                : new(Options.Checkpoint, Options.CheckpointEvery ?? CheckpointSpec.DefaultInterval, Options.Resume),
            Memory = Options.Memory ?? (Options.Cluster is null ? ByteSize.OfThisMachine : long.MaxValue),
            Scratch = Scratch,
        };

    private Runtime NewRuntime(LibraryObserver observer) => Options.Cluster is { } cluster
        ? new ClusterRuntime(cluster.NetworkAt(cluster.Coordinator, observer.Warn), cluster.Nodes, Options.Threads)
        : new LocalRuntime(Options.Threads ?? Environment.ProcessorCount);
}
