using Tessera.Coordinator.Planning;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>Where the tiles of one epoch are, and the calls that move them between rounds.</summary>
internal sealed class TileLodgings(Job job, Blueprint blueprint, Peer[] placed, Epoch epoch, IJobObserver observer)
{
    /// <summary>A tile on its way is in memory twice.</summary>
    private const int MovingAtOnce = 2;

    private readonly int chair = placed.Min(peer => peer.Tile);
    private Dictionary<int, Peer> peers = placed.ToDictionary(peer => peer.Tile);

    public Peer[] Tiles { get; private set; } = epoch.Ledger.Tiles = placed;

    public NodeSpeeds Speeds { get; } = new(job.Plan);

    /// <summary>Once the job has run, a shortage is a failure, and no fault of the input.</summary>
    /// <param name="problem">In single or in double precision.</param>
    public Quarters QuartersFor(Problem problem)
    {
        var quarters = new Quarters(job.Plan, NeedOf(problem), Tiles, epoch.Nodes);
        try
        {
            quarters.CheckMemory();
            quarters.CheckDisks(epoch.Sights);
        }
        catch (InputException shortage) when (epoch.Ledger.Furthest is not null)
        {
            string cause = IsWidened(problem)
                ? "Single precision cannot reach the tolerance, and double does not fit" : "The nodes that are left are too small";
            throw new JobFailedException($"{cause}. {shortage.Text}{job.WayOut}", shortage);
        }

        if (quarters.Shares.Sum(share => share.ScratchBytes) is > 0 and var resting)
            observer.Notice($"The tiles do not fit in memory, so {ByteSize.Format(resting)} of them rest on disk.");
        return quarters;
    }

    /// <summary>With only the box of its input.</summary>
    public TileAssignment Assign(Peer tile, Problem problem, Quarters quarters)
    {
        Tiling tiling = job.Plan.Tiling;
        Box box = Tile.InputBox(blueprint, tiling, tile.Tile);
        IEnumerable<int> council = !blueprint.HasCouncil ? [] : tile.Tile == chair ? peers.Keys : [chair];
        Peer[] neighbours = [.. tiling.Overlapping(box).Where(peers.ContainsKey).Union(council).Select(index => peers[index])];
        return new TileAssignment(job.IsEmbedded ? null : job.Problem, problem.Precision, tiling.TileSize, neighbours, new Patch(box, [], []))
        {
            Lodging = quarters.LodgingOf(tile, neighbours),
        };
    }

    /// <summary>After a round: moves tiles if a node has joined, wants to leave, or holds the others up.</summary>
    public IEnumerable<Call> Rearrange(Problem problem)
    {
        Peer[] PlaceOn(IReadOnlyList<NodeOffer> nodes) =>
            Rebalancing.Of(job.Plan, Tiles, Placement.Usable(job.Plan, NeedOf(problem), nodes).ToDictionary(node => node.Id, Speeds.WeightOf));
        if (epoch.OtherNodes is { } others)
            return others is [] ? [] : MoveTo(others, PlaceOn(others), problem);
        if (Speeds.Measure(Tiles, epoch.Nodes) is not { } slow)
            return [];
        foreach ((int node, double factor) in slow)
            observer.Notice(
                $"The node at {epoch.Ledger.Addresses.GetValueOrDefault(node)} is slow: a voxel takes it {factor:f1} times as long as the fastest.");

        // Tiles that would have to rest are slower than any node.
        Peer[] better = PlaceOn(epoch.Nodes);
        bool Rests(Peer[] tiles) => new Quarters(job.Plan, NeedOf(problem), tiles, epoch.Nodes).Shares.Any(share => share.Rests);
        return Speeds.IsWorthMoving(Tiles, better, epoch.Nodes) && !Rests(better) ? MoveTo([.. epoch.Nodes], better, problem) : [];
    }

    /// <summary>Each tile that must move sends itself to its new node, so no iteration is lost and no file is needed.</summary>
    private IEnumerable<Call> MoveTo(NodeOffer[] nodes, Peer[] after, Problem problem)
    {
        Peer[] before = Tiles;
        (Tiles, peers) = (after, after.ToDictionary(peer => peer.Tile));
        Speeds.Restart();
        foreach (NodeOffer node in nodes.Except(epoch.Nodes))
            epoch.Ledger.Observe(Fault.Join, node);
        foreach (NodeOffer node in epoch.Nodes.Except(nodes))
            epoch.Ledger.Observe(Fault.Leave, node);
        epoch.Engage(nodes, before.Union(Tiles));
        yield return epoch.Brief();
        yield return new Call([.. Tiles.Except(before)], _ => Message.Empty(MessageKind.RollCall));

        (Quarters quarters, Peer[] leaving) = (QuartersFor(problem), [.. before.Except(Tiles)]);
        Message Move(Peer tile) => Message.Of(MessageKind.Move, writer =>
        {
            writer.WriteValue(peers[tile.Tile]);
            Assign(peers[tile.Tile], problem, quarters).Write(writer);
        });
        int moved = 0;
        yield return new Call(leaving, Move, (_, _) => observer.Advance("moving tiles", (double)Interlocked.Increment(ref moved) / leaving.Length))
        {
            BulkyAtOnce = MovingAtOnce,
        };
        yield return new Call(Tiles, tile => Message.Of(MessageKind.Reroute, writer =>
        {
            TileAssignment assignment = Assign(tile, problem, quarters);
            writer.WriteValue(assignment.Lodging);
            writer.WriteArray<Peer>(assignment.Neighbours);
        }));

        epoch.Engage(epoch.Ledger.Nodes = nodes, epoch.Ledger.Tiles = Tiles);
        observer.Notice($"Moved {leaving.Length} of {Tiles.Length} tiles, and going on with {nodes.Length} {(nodes.Length == 1 ? "node" : "nodes")}.");
    }

    private bool IsWidened(Problem problem) => problem.Precision == Precision.Double && blueprint.Storage.IsSingle;

    private MemoryNeed NeedOf(Problem problem) => job.NeedOf(IsWidened(problem) ? Solver.Build(problem, VectorWidth.Best) : blueprint);
}
