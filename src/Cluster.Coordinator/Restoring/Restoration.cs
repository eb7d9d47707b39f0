using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Running;
using Tessera.Coordinator.Runtimes;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Sharing;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Restoring;

internal interface IRestorationObserver : IJobObserver
{
    void Warn(string text);

    /// <summary>It has been planned, and is about to be loaded.</summary>
    void Begin(Job job);
}

/// <summary>One run of an order, from opening its files to writing the last.</summary>
/// <param name="order">What to do.</param>
/// <param name="venue">Where it runs.</param>
/// <param name="clock">It started when the order was given.</param>
/// <param name="cancellation">The user's interrupt.</param>
internal sealed class Restoration(Order order, Venue venue, Stopwatch clock, CancellationToken cancellation) : IDisposable
{
    private readonly Checkpointing? checkpointing = order.Checkpointing;
    private readonly Lazy<CheckpointStore?> checkpoints =
        new(() => order.Checkpointing is var (directory, interval, resume) ? CheckpointStore.Open(directory, interval, resume) : null);

    private OpenJob? opened;
    private Job? job;

    /// <summary>The input's own files, if the output copies from them at the end.</summary>
    private (string[] Paths, ulong? Stamp)? original;

    public Outcome Run(IRestorationObserver display)
    {
        (OpenJob files, Crew crew, ulong key) = OpenInput(display);
        Array.ForEach(files.Warnings, display.Warn);
        if (!crew.HasNodes && files.Files.Image is FittedScan scan)
            scan.FitAll(crew.Site.Threads, share => display.Advance("fitting", share), cancellation);

        string target = Path.GetFullPath(files.Target);
        Request request =
            files.Request with { Fingerprints = checkpointing is not null || venue.Runtime is ClusterRuntime || original is not null, InputKey = key };
        job = request.Prepare(crew, target);
        TimeSpan surveyed = clock.Elapsed;
        foreach (string warning in job.Warnings)
            display.Warn(warning);
        job.CheckMemory(crew.Nodes);
        checkpoints.Value?.Serve(new JobIdentity(job.Problem, job.Stop, job.Plan.Fingerprint) { Recipe = request.Recipe.Name }, job.Plan, display.Warn);
        job = job with { Checkpoints = checkpoints.Value, Output = files.JumpFiles?.Beside(job.Output, job.Problem.Model) ?? job.Output };

        display.Begin(job);
        job.Checkpoints?.Watch.Start(venue.Runtime.FailureTimeout, display.Warn);
        JobResult solved = venue.Runtime.RunAsync(job, display, cancellation).GetAwaiter().GetResult();
        TimeSpan collected = clock.Elapsed;
        WritePiece.All(crew, job.Handover!);
        if (original is var (paths, stamp) && FileStamp.Of(files.Files.Context.Store, paths) != stamp)
            CheckInputAgain(job, crew);
        files.Files.OutputAt(target).Commit(cancellation);
        TimeSpan commit = clock.Elapsed - collected;
        files.JumpFiles?.Commit(cancellation);
        job.Checkpoints?.MarkFinished();
        var written = new Lazy<WrittenResult>(() => WrittenResult.At(target));
        files.Maps?.Write(crew, written.Value);
        ResidueCounts? residues = request.Recipe == Recipe.Insar ? CountResidues.All(crew, written.Value) : null;

        var outcome = new Outcome(files.Source, files.Target, files.Files.Image, job, solved, clock.Elapsed)
        {
            Survey = surveyed - (crew.Helpers is null ? TimeSpan.Zero : solved.Ledger.JoinTime),
            Commit = commit,
            CoordinatorBytes = files.Files.Traffic,
            ChoseAlpha = request.ChoosesAlpha,
            Recipe = request.Recipe,
            AboutRecipe = files.AboutRecipe,
            WhiteMatter = job.Handover!.WhiteMatter,
            Maps = files.Maps,
            Residues = residues,
        };
        files.SideFiles.Write(outcome);
        files.SideFiles.Draw(outcome, () => files.Files.Read(written.Value), cancellation);
        return outcome;
    }

    /// <summary>The nodes go first, so that none is writing where files are removed.</summary>
    public void Dispose()
    {
        venue.Dispose();
        job?.Handover?.Dispose();
        opened?.Dispose();
        if (checkpoints.IsValueCreated)
            checkpoints.Value?.Dispose();
    }

    /// <summary>It has been touched, which need not have changed it. </summary>
    private static void CheckInputAgain(Job solved, Crew crew)
    {
        var survey = new SurveyTile(solved.Handover!.Delivery.Lens, Fingerprints: true);
        Tiling tiling = solved.Plan.Tiling;
        if (Plan.Of(tiling, crew.ForEach("checking the input", tiling, () => survey)).Fingerprint != solved.Plan.Fingerprint)
            throw JobFailedException.OfChangedInput();
    }

    /// <summary>If nodes can read the input, all is first checked without its values. Then a node looks at those.</summary>
    private (OpenJob Files, Crew Crew, ulong InputKey) OpenInput(IRestorationObserver display)
    {
        var cluster = venue.Runtime as ClusterRuntime;
        FileContext context = FileContext.Local with
        {
            ScratchFolder = venue.Site.Scratch,
            Memory = venue.Site.Memory,
            Threads = venue.Site.Threads,
            KeepsChunks = true,
            Cancellation = cancellation,
        };
        Manifest? resumed = checkpointing is { Resume: true } ? CheckpointStore.Peek(checkpointing.Directory) : null;
        var opening = new Opening(order, RecipeChoice.Of(order.Recipe, order.Given, resumed), context);
        OpenJob Open(Findings? told) => OpenJob.Of(opening with { Told = told });
        opened = Open(cluster is null ? null : Findings.Provisional);
        IRestorable image = opened.Files.Image;
        var crew = new Crew(opened.Files, venue.Site, display, cancellation);
        if (image is ManifoldImage { Array.File: { IsReadByBox: true } file } && file.Companions.Prepend(file.Path).ToArray() is var paths)
            original = (paths, FileStamp.Of(context.Store, paths));
        bool isProvisional = ReferenceEquals(image.Findings, Findings.Provisional);
        InputTicket? ticket = isProvisional || checkpointing is not null ? InputTicket.For(image) : null;
        if (!isProvisional)
            return (opened, crew, ticket?.Key ?? 0);

        opened.Request.Pose(image);
        void Undertake(Undertaking chores) =>
            cluster!.UndertakeAsync(chores, display, checkpoints.Value?.Marker ?? "", cancellation).GetAwaiter().GetResult();
        crew.Helpers = ticket is null ? null : new Helpers(Undertake, ticket);
        Findings? found = crew.AskForFindings();
        string source = opened.Source;
        opened.Dispose();
        opened = Open(found is null ? null : found with { Warnings = [.. found.Warnings.Select(text => text.Replace(ticket!.Path, source))] });
        return (opened, crew.With(opened.Files), ticket?.Key ?? 0);
    }
}
