using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Scheduling;
using Tessera.Imaging.Arrays;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Stages;

/// <summary>What an iterate stage has reached, and where its tiles have put the result.</summary>
/// <param name="Spec">What it solved.</param>
/// <param name="State">The solver's measurements, and why it stopped.</param>
/// <param name="Summary">The sums of <see cref="Routine.Summarise"/>.</param>
/// <param name="Output">Where the result is.</param>
/// <param name="Writes">What each tile reported when it wrote, in the tiles' order.</param>
internal sealed record Solution(
    IterateSpec Spec, SolverState State, Reduction Summary, OutputSpec Output, WriteSummary[] Writes)
{
    /// <summary>The holes that have no path to a known voxel, and were left as they came.</summary>
    public long Unreached => (long)Summary[Quantity.Unreached];

    /// <summary>The mean distance from a known voxel's data to its result.</summary>
    public double MeanMovement => Summary[Quantity.Movement] / Spec.Survey.Census.Known;
}

/// <summary>
/// Solves a problem on tile actors: it loads them, runs rounds until the stop rule ends them, and writes.
/// </summary>
/// <param name="spec">What to solve.</param>
/// <param name="stop">When to stop.</param>
/// <param name="beginOutput">Prepares the files that the tiles write. Each epoch that gets so far has its own.</param>
internal sealed class IterateStage(IterateSpec spec, StopRule stop, Func<OutputSpec> beginOutput)
{
    private readonly RoundLoop loop = new(spec.Problem, stop, spec.Survey.Census.Holes > 0);
    private bool hasSaidThatNodesStay, isInterrupted;

    public CheckpointStore? Checkpoints { get; init; }

    /// <summary>The files that each process reads, which take some of its memory.</summary>
    public IReadOnlyList<ArrayFile> Files { get; init; } = [];

    /// <summary>The hook that injects faults after each round but the last.</summary>
    public Action? AfterRound { get; init; }

    public Solution Run(Scheduler scheduler) => scheduler.Run(Locality.Nodes, epoch =>
    {
        scheduler.WayOut = () => Checkpoints?.Latest is null
            ? ""
            : $" The last checkpoint is intact; {Setting.Resume.Mention()} continues from it.";
        Checkpoints?.Watch.NoteIdle();
        SolverState state = Checkpoints?.Latest?.Manifest.StateUnder(stop) ?? loop.Beginning;
        using var layout = new TileLayout(spec, spec.Problem.At(state), Files, epoch);
        var tiles = new TileSet(spec, layout, epoch, Checkpoints);
        tiles.Load(spec.Problem.At(state), keepsState: false);
        if (Checkpoints?.Latest is { } checkpoint)
            Restore(tiles, checkpoint, scheduler);

        state = RunRounds(tiles, layout, epoch, state);
        Reduction summary = tiles.Run([new Pass(Routine.Finish), new Pass(Routine.Summarise)]);
        OutputSpec output = beginOutput();
        return new Solution(spec, state, summary, output, tiles.Write(output));
    });

    private static void Reach(SolverState state, JobMetrics metrics)
    {
        metrics.Furthest = Math.Max(metrics.Furthest ?? 0, state.Iteration);
        metrics.Faults.NoteIteration(state.Iteration);
    }

    private void Restore(TileSet tiles, Checkpoint checkpoint, Scheduler scheduler)
    {
        if (tiles.Restore(checkpoint) is { } damage)
        {
            Checkpoints!.RejectLatest();
            scheduler.Metrics.Faults.Observe(Fault.Corrupt, checkpoint.Manifest.State.Iteration);
            string fallback = Checkpoints.Latest is null ? "the input" : "the one before";
            scheduler.Observer.Notice($"A checkpoint is corrupt: {damage} Falling back to {fallback}.");
            throw new EpochEndedException();
        }

        tiles.Run([new Pass(Routine.Resume)]);
        if (scheduler.Metrics.Furthest is null)
            scheduler.Metrics.ResumedFrom = checkpoint.Manifest.State.Iteration;
    }

    private SolverState RunRounds(TileSet tiles, TileLayout layout, Epoch epoch, SolverState state)
    {
        (JobMetrics metrics, IJobObserver observer) = (epoch.Scheduler.Metrics, epoch.Scheduler.Observer);
        if (metrics.Furthest is not null || metrics.Recoveries > 0 || state.Iteration > 0)
            observer.Notice($"Continuing from iteration {state.Iteration} on {Plural.Of(epoch.Nodes.Count, "node")}.");
        Reach(state, metrics);
        epoch.OnInterrupt = Checkpoints is null ? null : () => NoteInterrupt(observer);
        foreach (SolverState next in loop.Run(tiles, state))
        {
            tiles.SaveBeforeNextRound = Checkpoints?.IsDue(state.Iteration, next) == true ? next : null;
            Reach(state = next, metrics);
            if (!state.History.IsEmpty)
                observer.RoundFinished(state.History[^1]);
            if (state.Stopped is null)
                AfterRound?.Invoke();
            if (state.Stopped is null && !isInterrupted)
                layout.Rebalance();
            if (!isInterrupted && !MustPause(state, epoch))
                continue;

            tiles.SaveBeforeNextRound = state;
            tiles.Run([]);
            if (!isInterrupted)
                throw new EpochEndedException();
            observer.Notice(
                $"Iteration {state.Iteration} is saved. Add {Setting.Resume.Mention()} to continue from there.");
            throw new OperationCanceledException(epoch.Scheduler.Cancellation);
        }

        epoch.OnInterrupt = null;
        return state;
    }

    private void NoteInterrupt(IJobObserver observer)
    {
        if (!isInterrupted)
            observer.Notice("Stopping after this round, with a checkpoint. Interrupt again to stop at once.");
        isInterrupted = true;
    }

    /// <summary>Whether the job must take a checkpoint and wait, because all its nodes want to leave.</summary>
    private bool MustPause(SolverState state, Epoch epoch)
    {
        if (state.Stopped is not null || epoch.OtherNodes is not [])
            return false;
        if (Checkpoints is null && !hasSaidThatNodesStay)
        {
            epoch.Scheduler.Observer.Notice(
                $"All nodes want to leave. Without {Setting.Checkpoint.Mention()}, they stay until another joins or " +
                "the job ends.");
        }

        hasSaidThatNodesStay = true;
        return Checkpoints is not null;
    }
}
