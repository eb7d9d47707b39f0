using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Stages;

/// <summary>
/// The tiles of one epoch. Each method sends one request to each node that hosts some, and waits for the replies.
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
        (long start, Survey survey, ulong fingerprint) = (Stopwatch.GetTimestamp(), spec.Survey, 0);
        layout.MakeRoomFor(problem);
        var request = new LoadTiles(problem, spec.Transform, keepsState, survey.Fingerprint != 0);
        AskAll<TilesLoaded>("loading", _ => request, (_, reply) => fingerprint += reply.Fingerprint);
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
        RestoreTiles RequestTo(int node)
        {
            var bounds = spec.Survey.Tiling.BoundsOf(layout.TilesOn(node).Select(tile => tile.Tile));
            return new(
                checkpoint.Folder,
                Array.FindAll(checkpoint.Manifest.Files, file => file.Bounds.Intersect(bounds).Volume > 0));
        }

        string? damage = null;
        checkpoints!.Watch.NoteProgress();
        AskAll<TilesRestored>(
            "restoring",
            RequestTo,
            (_, reply) => damage ??= reply.Damage,
            checkpoints.Watch.NoteProgress,
            cause => CheckpointStore.Unreadable(checkpoint.Folder, cause));
        checkpoints.Watch.NoteIdle();
        return damage;
    }

    public Reduction Run(Pass[] round)
    {
        (int[] hosts, Action<TilesSaved>? takeSaved, string folder) = (layout.Hosts, null, "");
        if (SaveBeforeNextRound is { } state)
            (folder, takeSaved) = checkpoints!.Begin(state, epoch.Id, hosts.Length);
        (SaveBeforeNextRound, Reduction sums) = (null, Reduction.Zero);
        (long start, TimeSpan elapsed) = (Stopwatch.GetTimestamp(), TimeSpan.Zero);
        for (int i = 0; i < hosts.Length; i++)
            epoch.Send(hosts[i], new RunRound(round, takeSaved is null ? "" : CheckpointStore.FileIn(folder, i)));
        try
        {
            for (int due = hosts.Length * (takeSaved is null ? 1 : 2); due > 0; due--)
            {
                (int node, Message reply) = epoch.Next(progress: (_, _) => checkpoints?.Watch.NoteProgress());
                if (reply is not RoundDone done)
                {
                    takeSaved!((TilesSaved)reply);
                    continue;
                }

                (sums, elapsed) = (sums + done.Sums, Stopwatch.GetElapsedTime(start));
                metrics.Cost += done.Cost;
                metrics.Of(node).ComputeSeconds += done.Cost.ComputeSeconds;
                layout.Speeds.Note(node, done.Cost.ComputeSeconds);
            }
        }
        finally
        {
            // Time counts up to the last reply, so a round that ends in a fault leaves out the wait to detect it.
            metrics.AddRound(epoch.Nodes, elapsed);
        }

        if (takeSaved is not null)
            metrics.LastCheckpoint = Stopwatch.GetTimestamp();
        return sums;
    }

    /// <summary>Has the tiles write their results, which ends them.</summary>
    public WriteSummary[] Write(OutputSpec output)
    {
        (long start, var writes, var request) =
            (Stopwatch.GetTimestamp(), new Dictionary<int, WriteSummary>(), new WriteTiles(output));
        AskAll<TilesWritten>("collecting", _ => request, (node, reply) =>
        {
            for (int i = 0; i < reply.Summaries.Length; i++)
                writes[layout.TilesOn(node)[i].Tile] = reply.Summaries[i];
        });
        metrics.StoreTiles =
            (metrics.StoreTiles.Read, layout.Tiles.Count(tile => IsRemote(tile) && writes[tile.Tile].IsDirect));
        metrics.CollectTime = Stopwatch.GetElapsedTime(start);
        epoch.Ask<WorkerStatus>(
            layout.Hosts,
            _ => new GetStatus(),
            (node, status) =>
                (metrics.Of(node).PeakBytes, metrics.Of(node).Tiles) = (status.PeakBytes, layout.TilesOn(node).Count));
        return Array.ConvertAll(layout.Tiles, tile => writes[tile.Tile]);
    }

    private static bool IsRemote(Peer tile) => tile.Node != Peer.CoordinatorNode;

    private void AskAll<TReply>(
        string phase,
        Func<int, Message> request,
        Action<int, TReply> take,
        Action? advanced = null,
        Func<string, string>? describe = null) where TReply : Message
    {
        (Dictionary<int, int> reported, int done) = ([], 0);
        void Advance(int node, int tiles)
        {
            (reported[node], done) = (reported.GetValueOrDefault(node) + tiles, done + tiles);
            advanced?.Invoke();
            epoch.Scheduler.Observer.Advance(phase, (double)done / layout.Tiles.Length);
        }

        epoch.Scheduler.Observer.Advance(phase, 0);
        epoch.Ask<TReply>(layout.Hosts, request, describe: describe, progress: Advance, take: (node, reply) =>
        {
            take(node, reply);
            Advance(node, layout.TilesOn(node).Count - reported.GetValueOrDefault(node));
        });
    }
}
