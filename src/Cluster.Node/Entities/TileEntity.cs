using System.Diagnostics;
using Tessera.Imaging.Storage;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Entities;

/// <summary>
/// One tile. It answers the scheduler's requests in turn, and advances through a round whenever its halos are there.
/// It knows no manifold and no algorithm. At most one piece of its work is on a compute thread at a time.
/// </summary>
internal sealed class TileEntity(Route own, EpochContext epoch, IHost host) : Entity(own, epoch, host)
{
    private readonly HostedTile hosted = new(epoch.Spills, epoch.ScratchFile) { Place = (0, own.From.Tile) };
    private readonly Queue<Message> requests = new();
    private readonly Dictionary<int, Queue<PendingHalo>> halos = [];
    private Dictionary<int, Peer> neighbours = [];
    private Problem? problem;
    private Tiling tiling;
    private RoundRunner? round;
    private RoundCost cost;
    private bool isBusy, isHandedOff;

    protected override int StagesRun => round?.StagesRun ?? int.MaxValue;

    /// <summary>Leaves the state with the node, from which the tile's successor fetches it.</summary>
    public override void HandOff() =>
        isHandedOff = problem is not null && !isBusy && Epoch.HandOffOf(Self).TrySetResult(hosted);

    /// <summary>Frees the tile's memory as soon as the work that is running has ended.</summary>
    public override void Dispose()
    {
        if (!isHandedOff)
            Job.Worker.Flush(hosted.Dispose);
        base.Dispose();
    }

    protected override void Deliver(Peer from, Message message)
    {
        if (message is HaloData halo)
            HalosFrom(from.Tile).Enqueue(hosted.Receive(halo));
        else
            requests.Enqueue(message);
        Proceed();
        if (message is HaloData && from.Node == Self.Node)
            Epoch.Spills.NoteHalo();
    }

    private Queue<PendingHalo> HalosFrom(int tile) => halos.GetValueOrDefault(tile) ?? (halos[tile] = new());

    private void Proceed()
    {
        while (!isBusy && round is null && requests.TryDequeue(out Message? request))
            Begin(request);
        if (isBusy || round is not { } runner || !runner.Awaited.All(tile => HalosFrom(tile).Count > 0))
            return;
        var arrived = runner.Awaited.ToDictionary(tile => tile, tile => HalosFrom(tile).Dequeue());
        Start(() => Advance(runner, arrived));
    }

    private void Begin(Message request)
    {
        switch (request)
        {
            case LoadTile load:
                Assign(load.Assignment, load.Problem, load.TileSize);
                Reply(() => Load(load));
                break;
            case RestoreTile restore:
                Reply(() => Restore(restore));
                break;
            case RunRound run:
                Start(() => BeginRound(run), beginsRound: true);
                break;
            case Reassign(var assignment):
                // Tiles move between rounds, so every halo has arrived. The tile need not be in memory for this.
                Endpoint.Settle(peer => peer.IsTile);
                Assign(assignment);
                Endpoint.Send(Peer.Scheduler, new Done());
                break;
            case AdoptTile adopt:
                Assign(adopt.Assignment, adopt.Problem, adopt.TileSize);
                Endpoint.Send(Peer.ExecutorOn(adopt.Former.Node), new FetchTile(adopt.Former));
                break;
            case TileState state:
                Endpoint.Settle(peer => peer != Peer.Scheduler);
                Reply(() => Import(state));
                break;
            case WriteTile(var output):
                Reply(() => Write(output));
                break;
        }
    }

    private void Assign(TileAssignment assignment, Problem next, Int3 tileSize)
    {
        if (problem is null)
            hosted.Place = (assignment.Layer, Self.Tile);
        (problem, tiling, hosted.BytesPerSlot) = (next, new Tiling(next.GridSize, tileSize), assignment.BytesPerSlot);
        Epoch.Spills.Register(hosted, (long)(assignment.Slots * assignment.BytesPerSlot));
        Assign(assignment);
    }

    private void Assign(TileAssignment assignment)
    {
        neighbours = assignment.Neighbours.ToDictionary(peer => peer.Tile);
        Epoch.Spills.Adjust(hosted, assignment.Room, assignment.Neighbours.Any(peer => peer.Node != Self.Node));
    }

    private void Reply(Func<Message> work) => Start(() =>
    {
        SpentBuffers.ReclaimIfDue();
        return [(Peer.Scheduler, work())];
    });

    private void Start(Func<List<(Peer, Message)>> work, bool beginsRound = false)
    {
        isBusy = true;
        Compute(hosted, work, beginsRound: beginsRound, then: () =>
        {
            isBusy = false;
            Proceed();
        });
    }

    private TileLoaded Load(LoadTile request)
    {
        StageGraph graph = Job.GraphFor(request.Problem);
        Patch input = Job.Files.Read(request.Transform, Tile.InputBox(graph, tiling, Self.Tile));
        var tile = new Tile(graph, tiling, Self.Tile, input);
        if (request.KeepsState)
            tile.TakeStateOf(hosted.Tile);
        hosted.Replace(tile, graph);
        return new TileLoaded(request.WantsFingerprint ? Fingerprint.Of(input, tile.Grid.Core) : 0);
    }

    private Done Import(TileState state)
    {
        hosted.Import(state, Job.GraphFor(problem!), tiling);
        return new Done();
    }

    private TileRestored Restore(RestoreTile request)
    {
        string? DamageIn(SavedTile file) => TileFile.Restore(
            hosted.Tile, Job.StoreFor(request.Folder, writes: false), request.Folder, file);
        return new(request.Files
            .Select(file => RetryPolicy.Read(() => DamageIn(file), Job.Worker.Sleep))
            .FirstOrDefault(damage => damage is not null));
    }

    /// <summary>
    /// The planes are freed first, so that the result on its way out adds nothing to the peak memory.
    /// </summary>
    private TileWritten Write(OutputSpec output)
    {
        Patch result = hosted.Tile.Result();
        hosted.Dispose();
        return new TileWritten(Job.Files.Write(output, result));
    }

    private List<(Peer, Message)> BeginRound(RunRound request)
    {
        if (request.Checkpoint.Length > 0)
            Save(request.Checkpoint);
        (round, cost) = (new RoundRunner(request.Passes), default);
        return Advance(round, []);
    }

    /// <summary>The state is handed to the file at once, and reaches the disk while the tile goes on.</summary>
    private void Save(string folder)
    {
        (ByteStore? file, SavedTile saved) = (null, default);
        void Attempt(Action step)
        {
            try
            {
                step();
            }
            catch (Exception failure)
            {
                file?.Dispose();
                Host.Post(() => Endpoint.Send(Peer.Scheduler, new TileSaved(saved, failure.Message)));
            }
        }

        Attempt(() =>
        {
            file = Job.StoreFor(folder, writes: true).OpenWrite(TileFile.PathOf(folder, Self.Tile), create: true);
            saved = TileFile.Save(hosted.Tile, file);
            Job.Worker.FlushFile(() => Attempt(() =>
            {
                file.Flush();
                file.Dispose();
                Host.Post(() => Endpoint.Send(Peer.Scheduler, new TileSaved(saved)));
            }));
        });
    }

    private List<(Peer, Message)> Advance(RoundRunner runner, Dictionary<int, PendingHalo> arrived)
    {
        SpentBuffers.ReclaimIfDue(allowance: Epoch.Spills.Spare / 2);
        long start = Stopwatch.GetTimestamp();
        Dictionary<int, ChunkWriter> written = [];
        var exchange = new HaloExchange(neighbours.Keys, from => hosted.Open(arrived[from]), to => written[to] = new());
        runner.Advance(hosted.Tile, Job.GraphFor(problem!), exchange);

        List<(Peer, Message)> outgoing = [];
        foreach ((int to, ChunkWriter halo) in written)
        {
            outgoing.Add((neighbours[to], new HaloData(halo.Chunks)));
            cost += new RoundCost(0, halo.Length, neighbours[to].Node == Self.Node ? 0 : halo.Length);
        }

        Job.Worker.Faults.SlowDown(start);
        cost += new RoundCost(Stopwatch.GetElapsedTime(start).TotalSeconds);
        if (runner.IsFinished)
        {
            round = null;
            outgoing.Add((Peer.Scheduler, hosted.EndRound(cost)));
        }

        return outgoing;
    }
}
