using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Stages;

/// <summary>
/// The tile actors of one epoch. Each method sends all of them a request, and waits for their replies.
/// </summary>
internal sealed class TileSet(IterateSpec spec, TileLayout layout, Epoch epoch, CheckpointStore? checkpoints) : ITileSet
{
    private readonly JobMetrics metrics = epoch.Scheduler.Metrics;

    /// <summary>
    /// If it is set, the tiles save themselves as a checkpoint of this state, and then run the next round.
    /// </summary>
    public SolverState? SaveBeforeNextRound { get; set; }

    public void Load(Problem problem, bool keepsState)
    {
        (long start, MemoryPlan memory, ulong fingerprint) = (Stopwatch.GetTimestamp(), layout.PlanMemory(problem), 0);
        Survey survey = spec.Survey;
        AskAll<TileLoaded>(
            "loading",
            tile => new LoadTile(
                problem,
                survey.Tiling.TileSize,
                layout.Assign(tile, memory),
                spec.Transform,
                keepsState,
                survey.Fingerprint != 0),
            (_, reply) => fingerprint += reply.Fingerprint);
        if (fingerprint != survey.Fingerprint)
            throw JobFailedException.OfChangedInput();
        if (epoch.Scheduler.IsLocal)
            SpentBuffers.Return(survey.Census.Active);
        metrics.StoreTiles = (layout.Tiles.Count(tile => IsRemote(tile) && epoch.Workers[tile.Node].SeesInput), 0);
        metrics.LoadTime += Stopwatch.GetElapsedTime(start);
    }

    /// <summary>Returns what is wrong with the checkpoint, if one of its files is corrupt.</summary>
    public string? Restore(Checkpoint checkpoint)
    {
        ILookup<int, SavedTile> files = checkpoint.Manifest.Tiles
            .SelectMany(file => spec.Survey.Tiling.Overlapping(file.Box), (file, tile) => (tile, file))
            .ToLookup(pair => pair.tile, pair => pair.file);
        string? damage = null;
        checkpoints!.Watch.NoteProgress();
        AskAll<TileRestored>(
            "restoring",
            tile => new RestoreTile(checkpoint.Folder, [.. files[tile.Tile]]),
            (_, reply) =>
            {
                damage ??= reply.Damage;
                checkpoints.Watch.NoteProgress();
            },
            cause => CheckpointStore.Unreadable(checkpoint.Folder, cause));
        checkpoints.Watch.NoteIdle();
        return damage;
    }

    public Reduction Run(Pass[] round)
    {
        Action<TileSaved>? takeSaved = null;
        string folder = "";
        if (SaveBeforeNextRound is { } state)
            (folder, takeSaved) = checkpoints!.Begin(state, epoch.Id, layout.Tiles.Length);
        (var request, SaveBeforeNextRound, Reduction sums) = (new RunRound(round, folder), null, Reduction.Zero);
        long lastReply = Stopwatch.GetTimestamp();
        Array.ForEach(layout.Tiles, tile => epoch.Send(tile, request));
        for (int due = layout.Tiles.Length * (takeSaved is null ? 1 : 2); due > 0; due--)
        {
            (Peer tile, Message reply) = epoch.Next();
            if (reply is not RoundDone done)
            {
                takeSaved!((TileSaved)reply);
                continue;
            }

            sums += done.Sums;
            (long before, lastReply) = (lastReply, Stopwatch.GetTimestamp());
            Account(tile.Node, done.Cost, Stopwatch.GetElapsedTime(before, lastReply));
        }

        return sums;
    }

    /// <summary>Has the tiles write their results, which ends them.</summary>
    public WriteSummary[] Write(OutputSpec output)
    {
        (long start, var writes) = (Stopwatch.GetTimestamp(), new SortedDictionary<int, WriteSummary>());
        AskAll<TileWritten>(
            "collecting", _ => new WriteTile(output), (tile, reply) => writes[tile.Tile] = reply.Summary);
        metrics.StoreTiles =
            (metrics.StoreTiles.Read, layout.Tiles.Count(tile => IsRemote(tile) && writes[tile.Tile].IsDirect));
        metrics.CollectTime = Stopwatch.GetElapsedTime(start);
        epoch.Ask<WorkerStatus>(
            [.. epoch.Nodes.Select(node => Peer.ExecutorOn(node.Id))],
            _ => new GetStatus(),
            (executor, status) => (metrics.Of(executor.Node).PeakBytes, metrics.Of(executor.Node).Tiles) =
                (status.PeakBytes, layout.Tiles.Count(tile => tile.Node == executor.Node)));
        return [.. writes.Values];
    }

    private static bool IsRemote(Peer tile) => tile.Node != Peer.CoordinatorNode;

    private void AskAll<TReply>(
        string phase, Func<Peer, Message> request, Action<Peer, TReply> take, Func<string, string>? describe = null)
        where TReply : Message
    {
        int done = 0;
        epoch.Ask<TReply>(layout.Tiles, request, describe: describe, take: (tile, reply) =>
        {
            take(tile, reply);
            epoch.Scheduler.Observer.Advance(phase, (double)++done / layout.Tiles.Length);
        });
    }

    /// <summary>
    /// Adds a reply's cost to the metrics. Time is counted up to each reply, so a round that ends in a fault does not
    /// include the wait for the fault to be detected.
    /// </summary>
    private void Account(int node, RoundCost cost, TimeSpan sinceLastReply)
    {
        (metrics.Cost, metrics.SolveTime) = (metrics.Cost + cost, metrics.SolveTime + sinceLastReply);
        metrics.Of(node).ComputeSeconds += cost.ComputeSeconds;
        layout.Speeds.Note(node, cost.ComputeSeconds);
        foreach (NodeResources each in epoch.Nodes)
        {
            NodeMetrics use = metrics.Of(each.Id);
            (use.Resources, use.ThreadSeconds) = (each, use.ThreadSeconds + each.Threads * sinceLastReply.TotalSeconds);
        }
    }
}
