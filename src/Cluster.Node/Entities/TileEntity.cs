using System.Diagnostics;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Entities;

/// <summary>
/// One tile. It answers its executor's requests, which come one at a time. Within a round it needs no message: it
/// advances on a compute thread whenever its halos are in its inbox. It knows no manifold and no algorithm.
/// </summary>
internal sealed class TileEntity(Route own, EpochContext epoch, IHost host) : Entity(own, epoch, host)
{
    private readonly HostedTile hosted = new(epoch.Spills, epoch.ScratchFile, epoch.Buffers);
    private HaloPlan? halos;
    private Problem? problem;
    private Tiling tiling;
    private RoundRunner? round;
    private Reduction sums = Reduction.Zero;
    private RoundCost cost;
    private bool isHandedOff;

    protected override int StagesRun => round?.StagesRun ?? int.MaxValue;

    private Peer Executor => Peer.ExecutorOn(Self.Node);

    /// <summary>Leaves the state with the node, from which the tile's new node fetches it.</summary>
    public override void HandOff() =>
        isHandedOff = problem is not null && round is null && Epoch.HandOffOf(Self).TrySetResult(hosted);

    /// <summary>Frees the tile's memory as soon as the work that is running has ended.</summary>
    public override void Dispose()
    {
        if (isHandedOff)
            return;
        Job.Worker.Flush(hosted.Dispose);
        if (!Epoch.Ended.IsCancellationRequested)
            Send(Executor, new TileLost(Self.Tile));
    }

    protected override void Receive(Frame frame)
    {
        switch (((LocalFrame)frame).Message)
        {
            case AssignTile assign:
                Assign(assign);
                Send(Executor, new Done());
                break;
            case var _ when halos is null:
                // This actor has taken the place of one that stopped, and that one has reported the loss.
                break;
            case LoadTiles load:
                problem = load.Problem;
                Reply(() => Load(load));
                break;
            case AdoptTile adopt:
                problem = adopt.Problem;
                Reply(() => Import(adopt.State));
                break;
            case RestoreTile restore:
                Reply(() => Restore(restore));
                break;
            case RunTileRound run:
                Compute(hosted, () => BeginRound(run), beginsRound: true);
                break;
            case WriteTiles(var output):
                Reply(() => Write(output));
                break;
        }
    }

    /// <summary>The tile need not be in memory for this.</summary>
    private void Assign(AssignTile request)
    {
        (AssignTiles placement, TileAssignment own, HaloPlan plan) = request;
        if (halos is null)
            hosted.Place = (own.Layer, Self.Tile);
        (halos, tiling, hosted.BytesPerSlot) = (plan, placement.Topology.Tiling, own.BytesPerSlot);
        halos.Attach(Self.Tile, hosted.Inbox);
        Epoch.Spills.Register(hosted, (long)(own.Slots * own.BytesPerSlot), placement.Room, plan.IsAtBorder(Self.Tile));
    }

    private void Reply(Func<Message> work) => Compute(hosted, () =>
    {
        SpentBuffers.ReclaimIfDue();
        Post(Executor, work());
    });

    private TilesLoaded Load(LoadTiles request)
    {
        StageGraph graph = Job.GraphFor(request.Problem);
        Patch input = Tile.ReadInput(graph, tiling, Self.Tile, box => Job.Files.Read(request.Transform, box));
        var tile = new Tile(graph, tiling, Self.Tile, input);
        if (request.KeepsState)
            tile.TakeStateOf(hosted.Tile);
        hosted.Replace(tile, graph);
        return new TilesLoaded(request.WantsFingerprint ? Fingerprint.Of(input, tile.Grid.Core) : 0);
    }

    private Done Import(TileState state)
    {
        hosted.Import(state, Job.GraphFor(problem!), tiling);
        return new Done();
    }

    private TilesRestored Restore(RestoreTile request)
    {
        Tile tile = hosted.Tile;
        foreach ((string path, TileSection section) in request.Sections)
        {
            string? damage = RetryPolicy.Read(() => section.Restore(tile, request.Store, path), Job.Worker.Sleep);
            if (damage is not null)
                return new TilesRestored(damage);
        }

        return new TilesRestored(null);
    }

    /// <summary>
    /// The planes are freed first, so that the result on its way out adds nothing to the peak memory.
    /// </summary>
    private TilesWritten Write(OutputSpec output)
    {
        Patch result = hosted.Tile.Result();
        hosted.Dispose();
        return new TilesWritten([Job.Files.Write(output, result)]);
    }

    private void BeginRound(RunTileRound request)
    {
        request.Checkpoint?.Save(hosted.Tile);
        (round, sums, cost) = (new RoundRunner(request.Round.Passes), Reduction.Zero, default);
        Advance();
    }

    private void Advance()
    {
        SpentBuffers.ReclaimIfDue(allowance: Epoch.Spills.Spare / 2);
        (long start, RoundRunner runner, int before) = (Stopwatch.GetTimestamp(), round!, round!.Progress);
        var exchange = new TileExchange(Self.Tile, halos!.Peers, hosted.Inbox, Epoch.Buffers);
        runner.Advance(hosted.Tile, Job.GraphFor(problem!), exchange);
        exchange.ReturnOpened();
        sums += hosted.Tile.TakeReduction();
        Job.Worker.Faults.SlowDown(start);
        cost += new RoundCost(Stopwatch.GetElapsedTime(start).TotalSeconds);
        cost += halos.Send(Self.Tile, before, runner.Progress, exchange);
        if (!runner.IsFinished)
        {
            hosted.Inbox.Await(runner.Awaited, () => Compute(hosted, Advance));
            return;
        }

        round = null;
        Post(Executor, new RoundDone(sums, cost + hosted.TakeScratchTraffic()));
    }
}
