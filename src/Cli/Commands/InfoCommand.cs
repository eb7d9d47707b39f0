using System.CommandLine;
using System.Diagnostics;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Coordinator.Jobs;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Cli.Commands;

internal sealed class InfoCommand : Command
{
    /// <summary>Small, so that the survey tells how full tiles of any shape would be.</summary>
    private const int VoxelsPerBlock = 1 << 15;

    private readonly Argument<string> path = new("IN");
    private readonly InputOptions input = new(restores: false);
    private readonly PlanOptions machines = new();
    private readonly Terminal terminal;

    public InfoCommand(Terminal terminal)
        : base("info", "Say what a file holds, how noisy it is, and what restoring it would take.")
    {
        this.terminal = terminal;
        Add(path);
        foreach (Option option in input.Options.Concat(machines.Options))
            Add(option);
        SetAction((parsed, cancellation) => Runtime.OnOwnThread(() => Run(parsed, cancellation)));
    }

    private int Run(ParseResult parsed, CancellationToken cancellation)
    {
        Deployment[] deployments = machines.Read(parsed);
        var spec = new JobSpec(Operation.Denoise, new InputSpec(parsed.GetRequiredValue(path), input.Read(parsed)), "");
        using ImageStack stack = InputSpec.OpenStack(
            spec.Input.Path, spec.Input.Options, spec.FilesWith(Environment.ProcessorCount, cancellation));
        spec = spec with { Input = spec.Input with { Options = stack.Options with { Slice = stack.Count / 2 } } };
        using var runtime = new LocalRuntime(Environment.ProcessorCount);
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        List<string> lines = stack.Slicing.Axes is [] ? []
            :
            [
                $"Slices        {stack.Count}, restored one by one; the rest is of " +
                $"{stack.Slicing.NameOf(stack.Count / 2)}",
            ];
        try
        {
            ProgressDisplay.While(ProgressStyle.Auto, terminal, display =>
                runtime.Schedule(display, scheduler =>
                {
                    using var job = new Execution(spec, scheduler) { Batch = (stack, null) };
                    job.Open(writes: false);
                    lines.AddRange(Describe(job, deployments, limit));
                    return lines;
                }, limit.Token));
        }
        finally
        {
            // The lines are printed only now, when the progress bar is gone.
            lines.ForEach(terminal.Print);
        }

        cancellation.ThrowIfCancellationRequested();
        return ExitCode.Done;
    }

    private static IEnumerable<string> Describe(Execution job, Deployment[] deployments, CancellationTokenSource limit)
    {
        var image = (ManifoldImage)job.Plan.Original;
        IEnumerable<int> axes = Enumerable.Range(0, image.GridRank);
        yield return $"Grid          {string.Join('x', axes.Select(axis => image.Size[axis]))}";
        if (image.Array.File.Info.Axes.Take(image.GridRank).Any(axis => axis.Name != ""))
            yield return "Axes          " +
                $"{string.Join(", ", axes.Select(axis => image.Array.File.Info.AxisAt(axis).Label))}";
        yield return $"Spacing       {string.Join(", ", axes.Select(axis => $"{image.Spacing[axis]:g6}"))}";
        yield return $"Manifold      {image.ManifoldName}, of dimension {image.Manifold.Dimension}";
        if (image.TensorOrder is { } order)
            yield return $"Tensor order  {order.ToString().ToLowerInvariant()}";

        var blocks = Tiling.OfAbout(image.Size, Math.Max(VoxelsPerBlock, image.Size.Volume / VoxelsPerBlock));
        var clock = Stopwatch.StartNew();
        var task = new SurveyBox(Transform.None, Fingerprints: false);
        var survey = Survey.Of(blocks, job.Map("surveying", blocks, task));
        (Census voxels, double threadSeconds) =
            (survey.Census, clock.Elapsed.TotalSeconds * Environment.ProcessorCount);
        yield return $"Voxels        {voxels.Known} known, {voxels.Damaged} damaged, {voxels.Outside} outside";
        if (voxels.Known == 0)
            yield break;
        double sigma = new NoiseLevel(Sample.Of(image, image.Manifold.Coordinates), image.Manifold).Sigma;
        yield return $"Noise         {sigma:g3} per dimension, in the manifold's distance";

        var forecast = new Forecast(job, survey, threadSeconds, limit);
        (Estimate[] estimates, Deployment one) = (Array.ConvertAll(deployments, forecast.On), deployments[0]);
        yield return $"Memory        {ByteSize.Format(estimates[0].Memory)} for denoise in one process";
        yield return
            $"Plan          recipe {job.Plan.Recipe.Name}" +
            $"{(forecast.Iterations is { } iterations ? $", about {iterations} iterations" : "")}; " +
            $"each process has {Plural.Of(one.Threads, "thread")} and {ByteSize.Format(one.Memory)}";
        yield return $"              {"",-13}{"memory each",-13}{"scratch each",-14}estimated time";
        foreach ((Deployment deployment, Estimate estimate) in deployments.Zip(estimates))
        {
            string name = deployment.Nodes is { } count ? Plural.Of(count, "node") : "one process";
            string scratch = estimate.Scratch > 0 ? ByteSize.Format(estimate.Scratch) : "none";
            string time = estimate.Seconds switch
            {
                null => "unknown: a trial took too long",
                double.PositiveInfinity => "not even one tile fits",
                double seconds => Pace.Words(seconds),
            };
            yield return $"              {name,-13}{ByteSize.Format(estimate.Memory),-13}{scratch,-14}{time}";
        }
    }
}
