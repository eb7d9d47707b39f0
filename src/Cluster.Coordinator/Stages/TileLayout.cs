using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Scheduling;
using Tessera.Imaging.Arrays;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Stages;

/// <summary>Where the tiles of one epoch are. It places them in shards, and moves shards between rounds.</summary>
internal sealed class TileLayout : IDisposable
{
    private readonly Survey survey;
    private readonly IReadOnlyList<ArrayFile> files;
    private readonly Epoch epoch;
    private readonly Scheduler scheduler;
    private readonly StageGraph graph;
    private TileMap placement;

    /// <summary>The problem that the tiles hold, in its present precision.</summary>
    private Problem? loaded;

    /// <summary>The shards whose hand-off may be under way, and which therefore cannot be used again.</summary>
    private int[] moving = [];

    /// <param name="spec">What is solved.</param>
    /// <param name="problem">The problem in the precision that is due first.</param>
    /// <param name="files">The files that each process reads.</param>
    /// <param name="epoch">The epoch, whose nodes have opened the job.</param>
    public TileLayout(IterateSpec spec, Problem problem, IReadOnlyList<ArrayFile> files, Epoch epoch)
    {
        (survey, this.files, this.epoch, scheduler) = (spec.Survey, files, epoch, epoch.Scheduler);
        (graph, Speeds) = (Solver.Build(spec.Problem, VectorWidth.Best), new NodeSpeeds(survey));
        Peer[] placed = TilePlacement.Of(survey, NeedOf(problem), epoch.Nodes, epoch.Workers);
        placement = new TileMap(TilePlacement.InShards(survey, placed, scheduler.Shards.Acquire));
        Publish(epoch.Nodes);
    }

    /// <summary>The tiles, in the order of their numbers.</summary>
    public Peer[] Tiles => placement.Tiles;

    /// <summary>The nodes that have tiles.</summary>
    public int[] Hosts => placement.Hosts;

    public NodeSpeeds Speeds { get; }

    public IReadOnlyList<Peer> TilesOn(int node) => placement.On(node);

    /// <summary>
    /// Assigns the tiles the memory for this problem. If they are about to grow beyond some node's means, they move
    /// first.
    /// </summary>
    public void MakeRoomFor(Problem problem)
    {
        if (loaded is not null && PlanFor(problem, Tiles, epoch.Nodes).ShortageOn(epoch.Workers) is not null
            && Rebalanced(problem, epoch.Nodes) is var after
            && PlanFor(problem, after, epoch.Nodes).ShortageOn(epoch.Workers) is null)
            MoveTo([.. epoch.Nodes], after);
        Assign(Hosts, CheckedPlan(loaded = problem, epoch.Nodes), transfers: []);
    }

    /// <summary>
    /// Moves shards if a node has joined, wants to leave, or holds the others up. It is called between rounds.
    /// </summary>
    public void Rebalance()
    {
        if (epoch.OtherNodes is { } others)
        {
            if (others.Length > 0)
                ChangeNodes(others);
            return;
        }

        if (Speeds.Measure(Tiles, epoch.Nodes) is not { } slow)
            return;
        foreach ((int node, double factor) in slow)
        {
            scheduler.Observer.Notice(
                $"The node at {scheduler.Metrics.Addresses.GetValueOrDefault(node)} is slow: a voxel takes it " +
                $"{factor:f1} times as long as the fastest.");
        }

        // Tiles that would have to spill are slower than those on any slow node.
        Peer[] better = Rebalanced(loaded!, epoch.Nodes);
        if (Speeds.IsWorthMoving(Tiles, better, epoch.Nodes) && !PlanFor(loaded!, better, epoch.Nodes).Spills)
            MoveTo([.. epoch.Nodes], better);
    }

    public void Dispose()
    {
        foreach (int shard in Tiles.Select(tile => tile.Shard).Except(moving))
            scheduler.Shards.Release(shard);
    }

    /// <summary>A node that joins gets no tiles if the job would be the worse for it.</summary>
    private void ChangeNodes(NodeResources[] offered)
    {
        NodeResources[] before = [.. epoch.Nodes];
        NodeResources[] nodes = epoch.Open(offered, alsoWatched: Hosts);
        foreach (NodeResources node in nodes.Except(before))
            scheduler.Metrics.Observe(Fault.Join, node);
        foreach (NodeResources node in before.Except(nodes).Where(node => TilesOn(node.Id).Count > 0))
            scheduler.Metrics.Observe(Fault.Leave, node);
        Peer[] after = Rebalanced(loaded!, nodes);
        MemoryPlan then = PlanFor(loaded!, after, nodes);
        bool isWorse = !Hosts.Except(nodes.Select(node => node.Id)).Any()
            && (then.ShortageOn(epoch.Workers) is not null || (then.Spills && !PlanFor(loaded!, Tiles, nodes).Spills));
        MoveTo(nodes, isWorse ? Tiles : after);
    }

    /// <summary>
    /// Akka's hand-off stops a shard's tiles and starts them empty on the new node. That node then fetches the state
    /// that they left behind, so no iteration is lost and no file is needed.
    /// </summary>
    private void MoveTo(NodeResources[] nodes, Peer[] after)
    {
        (TileMap before, placement) = (placement, new TileMap(after));
        Transfer[] transfers = Transfer.Between(before, placement);
        if (transfers.Length > 0)
        {
            int[] both = [.. before.Hosts.Union(Hosts)];
            epoch.Watch(nodes, both);
            Speeds.Restart();
            MemoryPlan memory = CheckedPlan(loaded!, nodes);
            HandOff(transfers);
            Assign(both, memory, transfers);
            Transfer.CarryOut(transfers, loaded!, epoch);
            moving = [];
        }

        Publish(nodes);
        scheduler.Observer.Notice(
            $"Moved {transfers.Sum(transfer => transfer.Tiles.Length)} of {Tiles.Length} tiles, " +
            $"and going on with {Plural.Of(nodes.Length, "node")}.");
    }

    private void HandOff(Transfer[] transfers)
    {
        moving = [.. transfers.SelectMany(transfer => transfer.Tiles).Select(tile => tile.Shard).Distinct()];
        foreach (Transfer transfer in transfers)
            Array.ForEach(transfer.Tiles, tile => scheduler.Shards.Move(tile.Shard, transfer.To));
        ILookup<int, Transfer> bySource = transfers.ToLookup(transfer => transfer.From);
        epoch.WithDeadline("A shard was not handed off", () => epoch.Ask<Done>(
            [.. bySource.Select(source => source.Key)],
            node => new AwaitHandOff([.. bySource[node].SelectMany(transfer => transfer.Tiles)])));
    }

    private void Assign(int[] nodes, MemoryPlan memory, Transfer[] transfers)
    {
        var topology = new Topology(survey.Tiling, graph.Reach, graph.HasGather ? Tiles[0].Tile : -1)
        {
            Periodicity = graph.Periodicity,
        };
        bool spills = memory.Spills;
        AssignTiles RequestTo(int node)
        {
            Peer[] neighbours = placement.NeighboursOf(node, topology);
            IEnumerable<int> partners = neighbours.Select(tile => tile.Node)
                .Union(transfers.Where(one => one.From == node).Select(one => one.To))
                .Union(transfers.Where(one => one.To == node).Select(one => one.From));
            return new(
                topology,
                [.. TilesOn(node).Select(memory.Assign)],
                neighbours,
                [.. partners.Select(other => new NodeAddress(other, scheduler.Metrics.Addresses[other]))],
                memory.RoomOn(node),
                spills);
        }

        epoch.WithDeadline("A shard was not started", () => epoch.Ask<Done>(nodes, RequestTo));
    }

    /// <summary>From now on, the loss of a node without tiles costs nothing.</summary>
    private void Publish(IReadOnlyList<NodeResources> nodes)
    {
        epoch.Watch(nodes, Hosts);
        (scheduler.Metrics.Nodes, scheduler.Metrics.Tiles) = (nodes, Tiles);
    }

    /// <summary>
    /// Checks that the tiles fit. Once the job has begun to solve, a shortage is reported as a failure of the job, and
    /// not as unusable input.
    /// </summary>
    private MemoryPlan CheckedPlan(Problem problem, IReadOnlyList<NodeResources> nodes)
    {
        MemoryPlan memory = PlanFor(problem, Tiles, nodes);
        if (memory.ShortageOn(epoch.Workers) is { } shortage)
        {
            if (scheduler.Metrics.Furthest is null)
                throw shortage;
            if (epoch.FollowsWait)
            {
                scheduler.Observer.Notice($"{shortage.Text} Waiting for more nodes.");
                epoch.WaitUntil(() => epoch.OtherNodes is not null);
                throw new EpochEndedException();
            }

            string cause = IsWidened(problem)
                ? "Single precision cannot reach the tolerance, and double does not fit"
                : "The nodes that are left are too small";
            throw new JobFailedException($"{cause}. {shortage.Text}{scheduler.WayOut()}", shortage);
        }

        if (memory.Nodes.Sum(node => node.ScratchBytes) is > 0 and var spilled)
            scheduler.Observer.Notice(
                $"The tiles do not fit in memory, so {ByteSize.Format(spilled)} of them spill to disk.");
        return memory;
    }

    private Peer[] Rebalanced(Problem problem, IReadOnlyList<NodeResources> nodes) =>
        Rebalancing.Of(survey, Tiles, new NodeShares(survey, NeedOf(problem), nodes, epoch.Workers), Speeds.WeightOf);

    private MemoryPlan PlanFor(Problem problem, Peer[] tiles, IReadOnlyList<NodeResources> nodes) =>
        new(survey, NeedOf(problem), tiles, nodes);

    private bool IsWidened(Problem problem) => problem.Precision == Precision.Double && graph.Storage.IsSingle;

    private MemoryNeed NeedOf(Problem problem) =>
        new(IsWidened(problem) ? Solver.Build(problem, VectorWidth.Best) : graph, survey.Census, files);
}
