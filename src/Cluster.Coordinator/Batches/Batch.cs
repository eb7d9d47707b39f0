using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.ExceptionServices;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Outputs;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Batches;

/// <summary>Runs the job of one slice, given the open file and the stamp of the inputs.</summary>
internal delegate JobResult SliceRunner(
    JobSpec spec, (ImageStack, ulong?) batch, IJobObserver observer, CancellationToken cancellation);

/// <summary>
/// The run of an input with batch axes. Each slice is a job of its own on the same runtime, and small ones run side by
/// side. Their changes wait in scratch space, and go into one output at the end.
/// </summary>
internal sealed class Batch : IDisposable
{
    /// <summary>A slice of up to so many bytes of changes takes one thread of one node.</summary>
    private const long SmallSlice = 8 << 20;

    /// <summary>The largest models need about this much for such a slice.</summary>
    private const long MemoryOfSmallSlice = 512 << 20;

    /// <summary>While one slice waits for its coordinator, another keeps the thread busy.</summary>
    private const int SlicesPerThread = 2;

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly JobSpec spec;
    private readonly IJobObserver observer;
    private readonly FileContext context;
    private readonly ImageStack stack;
    private readonly SliceWarnings warnings;
    private readonly CancellationTokenSource stop;
    private readonly SliceResult?[] results;
    private BatchOutputs? outputs;
    private BatchCheckpoints? checkpoints;
    private ulong? stamp;
    private int next, done;

    public Batch(JobSpec spec, int threads, IJobObserver observer, CancellationToken cancellation)
    {
        if (spec.Beside.Maps is not null || spec.Input.Shape is not null)
        {
            throw new InputException(
                $"{(spec.Beside.Maps is null ? Setting.Shape : Setting.Maps).Mention()} is for one image, and " +
                $"{spec.Input.Path} is restored slice by slice. " +
                "Leave it out, or save the slices as files of their own.");
        }

        (this.spec, this.observer, context) = (spec, observer, spec.FilesWith(threads, cancellation));
        stack = InputSpec.OpenStack(spec.Input.Path, spec.Input.Options, context);
        (warnings, results) = (new SliceWarnings(observer, stack.Slicing), new SliceResult?[stack.Count]);
        stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
    }

    /// <param name="run">Runs a slice.</param>
    /// <param name="threads">Counts the threads of all nodes that are there now.</param>
    public BatchResult Run(SliceRunner run, Func<int> threads)
    {
        using ManifoldImage shown = OpenShown();
        string[] paths = [.. shown.Paths.OfType<string>().Where(path => path != spec.Input.Kernel)];
        stamp = FileStamp.Of(context.Store, paths);
        outputs = new BatchOutputs(spec, stack, shown, context);
        checkpoints = spec.Checkpoints is null ? null : new BatchCheckpoints(spec, stack, (LocalStore)context.Store);
        Array.ForEach(outputs.Losses, observer.Warn);

        // The first job runs alone. It refuses what is wrong with all, and waits for the nodes.
        bool isSmall = stack.BytesOfChanges <= SmallSlice;
        while (next < stack.Count
            && RunSlice(run, next++, isSmall ? 0 : null) is not { Report: not null, WasResumed: false })
            stop.Token.ThrowIfCancellationRequested();
        int atOnce =
            isSmall ? (int)Math.Min(SlicesPerThread * threads(), Math.Max(1, spec.Memory / MemoryOfSmallSlice)) : 1;
        RunRest(run, Math.Clamp(stack.Count - next, 1, Math.Max(1, atOnce)));

        SliceResult[] all = [.. results.OfType<SliceResult>()];
        if (Array.TrueForAll(all, slice => slice.Report is null))
            throw new InputException(
                $"{spec.Input.Path} has no usable voxel in any slice.\nCheck its values, its mask and its manifold.");
        if (FileStamp.Of(context.Store, paths) != stamp
            && all.Any(slice => FingerprintOf(slice.Number) != slice.Fingerprint))
            throw JobFailedException.OfChangedInput();
        observer.Advance("writing", 0);
        outputs.Commit(all, SideFile);
        checkpoints?.MarkFinished();
        var result = new BatchResult(spec, stack.Slicing, shown, all, clock.Elapsed);
        outputs.Describe(result);
        return result;
    }

    public void Dispose()
    {
        foreach (IDisposable? part in (IDisposable?[])[outputs, checkpoints, stack, stop])
            part?.Dispose();
    }

    private ImageOptions OptionsOf(int slice) => JobPlan.OptionsFor(spec) with { Slice = slice };

    private string SideFile(int slice, string name) =>
        checkpoints?.PathOf(slice, name) ?? outputs!.DraftOf(slice, name);

    /// <summary>
    /// The middle slice, or the next one that has data. It stands for all in the summary and the picture.
    /// </summary>
    private ManifoldImage OpenShown()
    {
        for (int tried = 0; ; tried++)
        {
            try
            {
                return stack.Open(OptionsOf((stack.Count / 2 + tried) % stack.Count));
            }
            catch (InputException e) when (e.Refusal is Refusal.NoUsableVoxel && tried + 1 < stack.Count)
            {
                context.Cancellation.ThrowIfCancellationRequested();
            }
        }
    }

    /// <summary>A hash of a slice's stored samples, its mask and its weights, whatever they mean.</summary>
    private ulong FingerprintOf(int slice) => stack.HashOf(OptionsOf(slice));

    /// <summary>The first failure stops the other slices, and is the batch's.</summary>
    private void RunRest(SliceRunner run, int atOnce)
    {
        ExceptionDispatchInfo? failure = null;
        void Work(int worker)
        {
            try
            {
                for (int slice; !stop.IsCancellationRequested
                    && (slice = Interlocked.Increment(ref next) - 1) < stack.Count;)
                    RunSlice(run, slice, atOnce > 1 ? worker : null);
            }
            catch (Exception e)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(e), null);
                stop.Cancel();
            }
        }

        Task.WaitAll([.. Enumerable.Range(0, atOnce).Select(worker => Task.Factory.StartNew(
            () => Work(worker), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default))]);
        failure?.Throw();
        context.Cancellation.ThrowIfCancellationRequested();
    }

    /// <param name="run">Runs the slice's job.</param>
    /// <param name="slice">The slice's number.</param>
    /// <param name="worker">If it runs beside others, the place of its node in the list.</param>
    private SliceResult RunSlice(SliceRunner run, int slice, int? worker)
    {
        ulong fingerprint = FingerprintOf(slice);
        SliceResult? result = checkpoints?.Load(slice, fingerprint);
        if (result is null)
        {
            result = Solve(run, slice, worker) with { Fingerprint = fingerprint };
            checkpoints?.Save(result);
        }

        foreach (string warning in result.Warnings)
            warnings.Give(slice, warning);
        observer.Advance("restoring slices", (double)Interlocked.Increment(ref done) / stack.Count);
        return results[slice] = result;
    }

    private SliceResult Solve(SliceRunner run, int slice, int? worker)
    {
        JobSpec own = spec with
        {
            Input = spec.Input with { Options = spec.Input.Options with { Slice = slice } },
            Beside = new SidePaths(
                Edges: spec.Beside.Edges is null ? null : SideFile(slice, BatchOutputs.Edges),
                Labels: spec.Beside.Labels is null ? null : SideFile(slice, BatchOutputs.Labels)),
            Checkpoints = checkpoints?.For(slice),
        };
        var watcher = new SliceObserver(observer, warnings, slice);
        try
        {
            JobResult job = run(
                worker is { } place ? own with { MostNodes = 1, FirstNode = place } : own,
                (stack, stamp),
                watcher,
                stop.Token);
            return new SliceResult(slice, Report.Of(job), [.. watcher.Warnings, .. job.Doubts()])
            {
                History = spec.Beside.History is null && checkpoints is null ? [] : [.. SideFiles.HistoryOf(job)],
                Recipe = job.Plan.AboutRecipe,
                PeriodicAxes = job.AboutPeriodicAxes,
            };
        }
        catch (InputException e) when (e.Refusal is Refusal.NoUsableVoxel)
        {
            return new SliceResult(
                slice, Report: null, ["A slice has no usable voxel or no weight, and is left as it came."]);
        }
        catch (InputException e) when (e.Refusal is null && results.Any(other => other?.Report is not null))
        {
            throw new InputException($"In {stack.Slicing.NameOf(slice)}: {e.Text}", e);
        }
    }

    /// <summary>Passes on what the batch's observer needs to know of one slice.</summary>
    private sealed class SliceObserver(IJobObserver batch, SliceWarnings shown, int slice) : IJobObserver
    {
        public ConcurrentQueue<string> Warnings { get; } = [];

        public void RoundFinished(Measurement measurement) => batch.RoundFinished(slice, measurement);

        public void Warn(string text)
        {
            Warnings.Enqueue(text);
            shown.Give(slice, text);
        }

        public void Notice(string text) => shown.Notice(text);

        public void NoteStatus(JobStatus status) => batch.NoteStatus(status);

        public void NoteHealth(NodeHealth[] nodes) => batch.NoteHealth(nodes);
    }
}
