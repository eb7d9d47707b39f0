using System.Diagnostics;
using System.Globalization;
using System.Text.Json;
using Tessera.Coordinator;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Restoring;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Lanes;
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

    /// <summary>Told after each round.</summary>
    public IProgress<DenoiseProgress>? Progress { get; init; }

    /// <summary>Removes noise and repairs damaged voxels.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> DenoiseAsync(ImageData input, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(input, output, image => new Denoising(image), cancellation);

    /// <summary>Fills holes, and leaves the known voxels as they are.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> InpaintAsync(ImageData input, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(input, output, image => new Inpainting(WithoutDataTerm(image)), cancellation);

    /// <summary>Undoes a blur, and removes noise.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="kernel">As <c>--kernel</c> takes it, such as "gaussian:1" or a file.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> DeconvolveAsync(ImageData input, string kernel, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(input, output, image => new Deconvolving(image, kernel), cancellation);

    /// <summary>Fits tensors to a diffusion scan, and restores them.</summary>
    /// <param name="input">A file or an array.</param>
    /// <param name="gradients">FSL's two files. By default they lie beside the scan, or the scan holds its table.</param>
    /// <param name="output">A file in any format. Without it, the result stays in memory.</param>
    /// <param name="cancellation">Ends the run with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, and how the run ended.</returns>
    public Task<RestoreResult> FitAsync(
        ImageData input, (string BValues, string BVectors)? gradients = null, string? output = null, CancellationToken cancellation = default) =>
        RunAsync(input, output, image => Fit(image, new GradientFiles(gradients?.BValues, gradients?.BVectors, null)), cancellation);

    private ImageOptions WithoutDataTerm(ImageOptions image) =>
        Options.Data is null ? image : throw new ArgumentException("Data has no effect on inpainting or on a fit.");

    private Fitting Fit(ImageOptions image, GradientFiles gradients) => image is { Manifold: null, Fill: null, WeightsPath: null, Degrees: false }
        ? new(new ScanRequest(WithoutDataTerm(image), gradients))
        : throw new ArgumentException("Manifold, Fill, Weights and Degrees have no effect on a fit.");

    private Task<RestoreResult> RunAsync(ImageData input, string? output, Func<ImageOptions, Operation> operation, CancellationToken cancellation)
    {
        ArgumentNullException.ThrowIfNull(input);

        // It waits for nodes and files, which must not take a thread from the actors.
        return Task.Factory.StartNew(
            () => LibraryWording.Translating(() => Run(input, output, operation, cancellation)),
            cancellation, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    /// <summary>Arrays pass through files in a folder of their own, so that they too can rest, be checkpointed and reach nodes.</summary>
    private RestoreResult Run(ImageData input, string? output, Func<ImageOptions, Operation> operation, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        CheckOptions();
        DirectoryInfo folder = Options.Scratch is null
            ? Directory.CreateTempSubdirectory("tessera-")
            : Directory.CreateDirectory(Path.Combine(Options.Scratch, $"tessera-{Path.GetRandomFileName()}"));
        string Spare(string name) => Path.Combine(folder.FullName, name);
        try
        {
            Order order = OrderFor(operation(ImageOptionsFor(Spare)), input.OnDisk(Spare("input.npy")), output ?? Spare("result.npy"), Spare("report.json"));
            var observer = new Observer(Progress);
            using (Venue venue = VenueFor(order.Target, observer))
            using (var run = new Restoration(order, venue, clock, cancellation))
                run.Run(observer);
            using var report = JsonDocument.Parse(File.ReadAllBytes(order.Beside.Report!));
            return new RestoreResult(output ?? ImageData.FromFile(order.Target).Loaded(), report.RootElement.Clone(), [.. observer.Warnings]);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private void CheckOptions()
    {
        LibraryWording.CheckRanges(Options.Alpha, Options.Tolerance, Options.Iterations, Options.Threads);
        if (Options is not { Beta: null or (>= 0 and < double.PositiveInfinity), Exponent: null or (>= 1 and <= PenaltySpec.LargestExponent) })
            throw new ArgumentException($"Beta must be 0 or more, and Exponent {PenaltySpec.Exponents}.");
        if (Options.CheckpointEvery < 1 || Options.Memory < 1 || Options.Spacing?.All(step => step is > 0 and < double.PositiveInfinity) == false)
            throw new ArgumentException("CheckpointEvery, Memory and each Spacing must be above 0.");
        if (Options.Checkpoint is null && (Options.Resume || Options.CheckpointEvery is not null))
            throw new ArgumentException("Resume and CheckpointEvery need a Checkpoint folder.");
    }

    private ImageOptions ImageOptionsFor(Func<string, string> spare) => new()
    {
        Manifold = Options.Manifold,
        TensorOrder = Named<TensorOrder?>(
            nameof(Options.TensorOrder), Options.TensorOrder, Enum.GetValues<TensorOrder>().Select(order => ($"{order}", (TensorOrder?)order))),
        Dataset = Options.Dataset,
        NoData = Options.NoData?.ToString(CultureInfo.InvariantCulture),
        Degrees = Options.Degrees,
        Spacing = Options.Spacing,
        MaskPath = Options.Mask?.OnDisk(spare("mask.npy")),
        Fill = Options.Fill?.OnDisk(spare("fill.npy")),
        WeightsPath = Options.Weights?.OnDisk(spare("weights.npy")),
    };

    /// <summary>Null for `auto`.</summary>
    private static TChoice? Named<TChoice>(string setting, string? name, IEnumerable<(string Name, TChoice Value)> all) =>
        name is null || name.Equals("auto", StringComparison.OrdinalIgnoreCase) ? default
        : all.FirstOrDefault(choice => choice.Name.Equals(name, StringComparison.OrdinalIgnoreCase)).Value
            ?? throw new ArgumentException(
                $"{setting} cannot be \"{name}\". It takes {string.Join(", ", all.Select(choice => choice.Name.ToLowerInvariant()))}.");

    private Order OrderFor(Operation operation, string source, string target, string report)
    {
        RestoreOptions o = Options;
        var choice = new RegularizerChoice(o.Regularizer, o.Alpha ?? 1)
        {
            Beta = o.Beta,
            Exponent = o.Exponent,
            Isotropic = o.Isotropic,
            Diagonals = o.Diagonals,
        };
        Model Under(Recipe recipe) => recipe.ModelFor(o.Data, choice);
        var named = Recipe.Named(o.Recipe);
        var method = new MethodChoice(Named(nameof(o.Solver), o.Solver, SolverKind.All.Select(kind => (kind.Name, kind))));
        var request = new Request(Under(named ?? Recipe.Plain), o.Alpha is null, method) { Iterations = o.Iterations, Tolerance = o.Tolerance };
        return new Order(operation, source, target, request, Under)
        {
            Recipe = named,
            Given = choice == new RegularizerChoice(null, 1) && (o.Alpha, o.Data, o.Solver) is (null, null, null) ? [] : ["a setting of the model"],
            Checkpointing = o.Checkpoint is null ? null : new Checkpointing(o.Checkpoint, o.CheckpointEvery ?? CheckpointStore.DefaultInterval, o.Resume),
            Beside = new SidePaths(report, Maps: o.Maps),
        };
    }

    private Venue VenueFor(string target, Observer observer)
    {
        int threads = Options.Threads ?? Environment.ProcessorCount;
        var site = new Site(threads, Options.Memory ?? (Options.Cluster is null ? ByteSize.OfThisMachine : long.MaxValue))
        {
            Scratch = Options.Scratch is null ? Venue.ScratchBeside(target) : Path.GetFullPath(Options.Scratch),
            IsScratchNamed = Options.Scratch is not null,
            Nodes = Options.Cluster?.Nodes,
        };
        return new Venue(
            Options.Cluster is { } cluster
                ? new ClusterRuntime(
                    cluster.NetworkAt(cluster.Coordinator, observer.Warn), cluster.Nodes, Math.Max(2, threads), ClusterRuntime.DefaultFailureTimeout, null)
                : new EmbeddedRuntime(threads, VectorWidth.Best),
            site);
    }

    private sealed class Observer(IProgress<DenoiseProgress>? progress) : IRestorationObserver
    {
        public System.Collections.Concurrent.ConcurrentQueue<string> Warnings { get; } = [];

        public void RoundFinished(Measurement measurement) => progress?.Report(new DenoiseProgress(measurement));

        public void Warn(string text) => Warnings.Enqueue(LibraryWording.Instance.Render(text));

        /// <summary>What happened to the nodes is in the report.</summary>
        public void Notice(string text)
        {
        }

        public void Begin(Job job)
        {
        }
    }
}
