using System.CommandLine;
using System.Diagnostics;
using Tessera.Cli.Options;
using Tessera.Cli.Output;
using Tessera.Coordinator;
using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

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
        SetAction((parsed, cancellation) => Task.Run(() => Describe(parsed, cancellation), cancellation));
    }

    private static Crew CrewFor(IRestorable image, IJobObserver observer, CancellationToken cancellation) =>
        new(new JobFiles(image), new Site(Environment.ProcessorCount), observer, cancellation);

    private void Describe(ParseResult parsed, CancellationToken cancellation)
    {
        Site[] sites = machines.Read(parsed);
        FileContext context = FileContext.Local with { Cancellation = cancellation };
        using var image = ManifoldImage.Open(parsed.GetRequiredValue(path), input.Read(parsed), context);
        foreach (string warning in image.Warnings)
            terminal.Warn(warning);
        IEnumerable<int> axes = Enumerable.Range(0, image.GridRank);
        terminal.Print($"Grid          {string.Join('x', axes.Select(axis => image.Size[axis]))}");
        terminal.Print($"Spacing       {string.Join(", ", axes.Select(axis => $"{image.Spacing[axis]:g6}"))}");
        terminal.Print($"Manifold      {image.ManifoldName}, of dimension {image.Manifold.Dimension}");
        if (image.TensorOrder is { } order)
            terminal.Print($"Tensor order  {order.ToString().ToLowerInvariant()}");

        var blocks = Tiling.OfAbout(image.Size, Math.Max(VoxelsPerBlock, image.Size.Volume / VoxelsPerBlock));
        var clock = Stopwatch.StartNew();
        Plan plan = ProgressDisplay.While(
            ProgressStyle.Auto,
            terminal,
            display => Plan.Of(
                blocks, CrewFor(image, display, cancellation).ForEach("surveying", blocks, () => new SurveyTile(Lens.None, Fingerprints: false))));
        TimeSpan survey = clock.Elapsed;
        terminal.Print($"Voxels        {plan.Census.Known} known, {plan.Census.Damaged} damaged, {plan.Census.Outside} outside");
        if (plan.Census.Known == 0)
            return;
        double sigma = new NoiseLevel(Sample.Of(image, image.Manifold.Coordinates), image.Manifold).Sigma;
        terminal.Print($"Noise         {sigma:g3} per dimension, in the manifold's distance");

        var recipe = Recipe.SuitedTo(image, Model.Default(1));
        IRestorable view = recipe.View(image);
        using IRestorable? reopened = view == image ? null : view;
        var request = new Request(recipe.ModelFor(null, new RegularizerChoice(null, 1)), ChoosesAlpha: true, new MethodChoice()) { Recipe = recipe };
        Forecast forecast = ProgressDisplay.While(
            ProgressStyle.None, terminal, display => new Forecast(request, CrewFor(view, display, cancellation), plan, survey));
        PrintPlans(recipe, sites, forecast);
    }

    private void PrintPlans(Recipe recipe, Site[] sites, Forecast forecast)
    {
        Outlook[] outlooks = Array.ConvertAll(sites, forecast.On);
        terminal.Print($"Memory        {ByteSize.Format(outlooks[0].Memory)} for denoise in one process");
        terminal.Print(
            $"Plan          recipe {recipe.Name}{(forecast.Iterations is { } iterations ? $", about {iterations} iterations" : "")}; " +
            $"each process has {sites[0].Threads} thread{(sites[0].Threads == 1 ? "" : "s")} and {ByteSize.Format(sites[0].Memory)}");
        terminal.Print($"              {"",-13}{"memory each",-13}{"scratch each",-14}estimated time");
        foreach ((Site site, Outlook outlook) in sites.Zip(outlooks))
        {
            string name = site.Nodes switch { null => "one process", 1 => "1 node", var count => $"{count} nodes" };
            string scratch = outlook.Scratch > 0 ? ByteSize.Format(outlook.Scratch) : "none";
            string time = outlook.Seconds switch
            {
                null => "unknown: a trial took too long",
                double.PositiveInfinity => "not even one tile fits",
                double seconds => Pace.Words(seconds),
            };
            terminal.Print($"              {name,-13}{ByteSize.Format(outlook.Memory),-13}{scratch,-14}{time}");
        }
    }
}
