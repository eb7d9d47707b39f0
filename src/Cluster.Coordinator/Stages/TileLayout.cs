using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Scheduling;
using Tessera.Imaging.Arrays;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Stages;

/// <summary>Where the tiles of one epoch are. It places them in shards, and moves shards between rounds.</summary>
internal sealed class TileLayout : IDisposable
{
    /// <summary>Only this many tiles move at a time, because a moving tile is in memory twice.</summary>
    private const int MovingAtOnce = 2;

    private readonly Survey survey;
    private readonly IReadOnlyList<ArrayFile> files;
    private readonly Epoch epoch;
    private readonly Scheduler scheduler;
    private readonly StageGraph graph;
    private Dictionary<int, Peer> byIndex = [];

    /// <summary>The shards whose hand-off may be under way, and which therefore cannot be used again.</summary>
    private int[] moving = [];

    public TileLayout(IterateSpec spec, IReadOnlyList<ArrayFile> files, Epoch epoch)
    {
        (survey, this.files, this.epoch, scheduler) = (spec.Survey, files, epoch, epoch.Scheduler);
        (graph, Speeds) = (Solver.Build(spec.Problem, VectorWidth.Best), new NodeSpeeds(survey));
        Peer[] placed = TilePlacement.Of(survey, NeedOf(spec.Problem), epoch.Nodes);
        Place([.. TilePlacement.InShards(survey, placed, scheduler.Shards.Acquire)]);
        epoch.Watch(epoch.Nodes, Tiles);
        (scheduler.Metrics.Nodes, scheduler.Metrics.Tiles) = (epoch.Nodes, Tiles);
    }

    /// <summary>The tiles, in the order of their numbers.</summary>
    public Peer[] Tiles { get; private set; } = [];

    public NodeSpeeds Speeds { get; }

    /// <summary>
    /// Checks that the tiles fit. Once the job has begun to solve, a shortage is reported as a failure of the job, and
    /// not as unusable input.
    /// </summary>
    public MemoryPlan PlanMemory(Problem problem)
    {
        var memory = new MemoryPlan(survey, NeedOf(problem), Tiles, epoch.Nodes);
        try
        {
            memory.CheckMemory();
            memory.CheckDisks(epoch.Workers);
        }
        catch (InputException shortage) when (scheduler.Metrics.Furthest is not null)
        {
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

    public TileAssignment Assign(Peer tile, MemoryPlan memory)
    {
        // An algorithm that gathers from all tiles does so at the first, which therefore neighbours every other.
        Box reach = Tile.InputBox(graph, survey.Tiling, tile.Tile);
        IEnumerable<int> gathered = !graph.HasGather ? [] : tile == Tiles[0] ? byIndex.Keys : [Tiles[0].Tile];
        IEnumerable<int> neighbours = survey.Tiling.Overlapping(reach).Where(byIndex.ContainsKey).Union(gathered);
        return memory.Assign(tile, [.. neighbours.Select(index => byIndex[index])]);
    }

    /// <summary>
    /// Moves shards if a node has joined, wants to leave, or holds the others up. It is called between rounds.
    /// </summary>
    public void Rebalance(Problem problem)
    {
        Peer[] PlaceOn(IReadOnlyList<NodeResources> nodes) => Rebalancing.Of(
            survey,
            Tiles,
            TilePlacement.Usable(survey, NeedOf(problem), nodes).ToDictionary(node => node.Id, Speeds.WeightOf));
        if (epoch.OtherNodes is { } others)
        {
            if (others.Length > 0)
                MoveTo(others, PlaceOn(others), problem);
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
        Peer[] better = PlaceOn(epoch.Nodes);
        if (Speeds.IsWorthMoving(Tiles, better, epoch.Nodes)
            && !new MemoryPlan(survey, NeedOf(problem), better, epoch.Nodes).Spills)
            MoveTo([.. epoch.Nodes], better, problem);
    }

    public void Dispose()
    {
        foreach (int shard in Tiles.Select(tile => tile.Shard).Except(moving))
            scheduler.Shards.Release(shard);
    }

    private void Place(Peer[] tiles) =>
        (Tiles, byIndex) = ([.. tiles.OrderBy(tile => tile.Tile)], tiles.ToDictionary(tile => tile.Tile));

    /// <summary>
    /// Akka's hand-off stops a shard's tiles and starts them empty on the new node. Each then fetches the state that it
    /// left behind, so no iteration is lost and no file is needed.
    /// </summary>
    private void MoveTo(NodeResources[] nodes, Peer[] after, Problem problem)
    {
        (Peer[] leaving, Peer[] staying) = ([.. Tiles.Except(after)], [.. Tiles.Intersect(after)]);
        NodeResources[] both = [.. nodes.UnionBy(epoch.Nodes, node => node.Id)];
        foreach (NodeResources node in nodes.Except(epoch.Nodes))
            scheduler.Metrics.Observe(Fault.Join, node);
        foreach (NodeResources node in epoch.Nodes.Except(nodes))
            scheduler.Metrics.Observe(Fault.Leave, node);
        epoch.Open(both, Tiles);
        Place(after);
        Speeds.Restart();
        MemoryPlan memory = PlanMemory(problem);
        epoch.Ask<Done>(staying, tile => new Reassign(Assign(tile, memory)));

        moving = Array.ConvertAll(leaving, tile => tile.Shard);
        epoch.Watch(both, staying);
        Array.ForEach(leaving, tile => scheduler.Shards.Move(tile.Shard, byIndex[tile.Tile].Node));
        epoch.WithDeadline("A shard was not handed off", () => epoch.Ask<Done>(
            [.. both.Select(node => Peer.ExecutorOn(node.Id))],
            executor => new AwaitHandOff(Array.FindAll(leaving, tile => tile.Node == executor.Node))));

        (Dictionary<int, Peer> former, int moved) = (leaving.ToDictionary(tile => tile.Tile), 0);
        epoch.Watch(both, Tiles);
        epoch.Ask<Done>(
            [.. Tiles.Except(staying)],
            tile => new AdoptTile(problem, survey.Tiling.TileSize, Assign(tile, memory), former[tile.Tile]),
            (_, _) => scheduler.Observer.Advance("moving tiles", (double)++moved / leaving.Length),
            MovingAtOnce);
        moving = [];

        epoch.Watch(scheduler.Metrics.Nodes = nodes, scheduler.Metrics.Tiles = Tiles);
        scheduler.Observer.Notice(
            $"Moved {leaving.Length} of {Tiles.Length} tiles, and going on with {Plural.Of(nodes.Length, "node")}.");
    }

    private bool IsWidened(Problem problem) => problem.Precision == Precision.Double && graph.Storage.IsSingle;

    private MemoryNeed NeedOf(Problem problem) =>
        new(IsWidened(problem) ? Solver.Build(problem, VectorWidth.Best) : graph, survey.Census, files);
}
