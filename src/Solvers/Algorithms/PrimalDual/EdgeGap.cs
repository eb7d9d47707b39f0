using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Measures <see cref="DualEdges{T}"/>: their energy φ(d), and their Fenchel–Young gap φ(d) + φ*(q) − ⟨q, log⟩.
/// It takes the new duals q, because the relaxed ones may lie where φ* is infinite.
/// </summary>
internal sealed class EdgeGap<T>(DualEdges<T> duals, bool holdsKnown, Manifold<T> manifold, StageGraph graph)
    where T : unmanaged, ILanes<T>
{
    /// <summary>Neighbours that are closer than this are equal, but for rounding.</summary>
    public const double LeastEdge = 1e-12;

    private readonly Pulls<T> pulls = new(manifold);
    private readonly Inbox longestArriving = new(1, T.IsSingle);
    private readonly Block<T> dual = manifold.NewTangents();
    private readonly Block<T> arriving = manifold.Workspace.Block(), endWeight = manifold.Workspace.Block();
    private readonly Block<T> longest = manifold.Workspace.Block(), edgeLength = manifold.Workspace.Block();

    // Of a group.
    private readonly Block<T> length = manifold.Workspace.Block(), value = manifold.Workspace.Block();
    private readonly Block<T> conjugate = manifold.Workspace.Block(), pairing = manifold.Workspace.Block();
    private readonly Block<T> moves = manifold.Workspace.Block();

    // Of a star.
    private readonly Block<T> totalLength = manifold.Workspace.Block(), count = manifold.Workspace.Block();
    private readonly Block<T> heldEnergy = manifold.Workspace.Block();

    public void Begin(Tile tile)
    {
        pulls.Begin(tile);
        longestArriving.Open(tile);
    }

    /// <summary>At the start, which has no duals yet: adds a group to the energy and to the image's scales.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Survey(Batch<T> batch, DualEdge<T>[] group, double weight, Block<T> energy)
    {
        length.Fill(0);
        foreach (DualEdge<T> edge in group)
        {
            AddLength(edge);
            totalLength.Add(edgeLength);
            for (int b = 0; b < Block<T>.Bundles; b++)
                count[b] += T.Less(LeastEdge, edgeLength[b]) & 1;
        }

        AddEnergy(batch, group, weight, energy);
        for (int b = 0; b < Block<T>.Bundles; b++)
            heldEnergy[b] = T.Fma(value[b] * weight, 1 - moves[b], heldEnergy[b]);
    }

    /// <summary>After the <see cref="Survey"/> of a star's groups.</summary>
    public void CountScales(Batch<T> batch)
    {
        if (holdsKnown)
            batch.Count(Quantity.HeldEnergy, heldEnergy);
        batch.Count(Quantity.EdgeLength, totalLength);
        batch.Count(Quantity.Edges, count);
        heldEnergy.Fill(0);
        totalLength.Fill(0);
        count.Fill(0);
    }

    /// <summary>Adds a group whose duals have ascended to the energy and the gap.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Measure(Batch<T> batch, DualEdge<T>[] group, double weight, Block<T> energy, Block<T> gap)
    {
        length.Fill(0);
        conjugate.Fill(0);
        pairing.Fill(0);
        for (int place = 0; place < group.Length; place++)
        {
            AddLength(group[place]);
            duals.NewDual(place, dual);
            AddDual(batch, group[place]);
        }

        AddEnergy(batch, group, weight, energy);
        (T factor, T reciprocal) = (weight, 1 / (weight + Limits<T>.Tiny));
        for (int b = 0; b < Block<T>.Bundles; b++)
            conjugate[b] = T.Sqrt(conjugate[b]) * reciprocal;
        duals.Penalty.Conjugate(conjugate);
        for (int b = 0; b < Block<T>.Bundles; b++)
            gap[b] = T.Fma(T.Fma(value[b] + conjugate[b], factor, -pairing[b]), moves[b], gap[b]);
    }

    /// <summary>After the <see cref="Measure"/> of a star's groups: the duals' force on each anchor, and its longest edge.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Take(Batch<T> batch, Block<T> force, double leastReach, Block<T> reach)
    {
        pulls.Take(batch, force);
        batch.Load(longestArriving.Planes, arriving);
        for (int b = 0; b < Block<T>.Bundles; b++)
            reach[b] = T.Max(leastReach, T.Max(longest[b], arriving[b]));
        longest.Fill(0);
    }

    [MethodImpl(Jit.Kernel)]
    private void AddLength(DualEdge<T> edge)
    {
        (Block<T> log, Block<T> present, T stretch) = (edge.Log, edge.Present, edge.Stretch);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T d = edgeLength[b] = T.Sqrt(log.Dot(log, b)) * present[b];
            length[b] = T.Fma(d * stretch, d * stretch, length[b]);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void AddDual(Batch<T> batch, DualEdge<T> edge)
    {
        batch.Load(longestArriving.Planes, arriving, edge.Member);
        (Block<T> q, Block<T> log, T stretch) = (dual, edge.Log, edge.Stretch);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            longest[b] = T.Max(longest[b], edgeLength[b]);
            arriving[b] = T.Max(arriving[b], edgeLength[b]);
            conjugate[b] += q.Dot(q, b);
            pairing[b] = T.Fma(q.Dot(log, b), stretch, pairing[b]);
        }

        batch.Store(longestArriving.Planes, arriving, edge.Member);
        if (edge.Stretch != 1)
            q.Scale(edge.Stretch);
        pulls.OnAnchors.Add(q);
        pulls.PassOn(batch, edge, q);
    }

    [MethodImpl(Jit.Kernel)]
    private void AddEnergy(Batch<T> batch, DualEdge<T>[] group, double weight, Block<T> energy)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            length[b] = T.Sqrt(length[b]);
        duals.Penalty.Evaluate(length, value);
        energy.Add(value, weight);
        moves.Fill(1);
        if (holdsKnown)
            FindWhatMoves(batch, group);
    }

    /// <summary>1 where some voxel of the group is not held. The other groups have no gap.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FindWhatMoves(Batch<T> batch, DualEdge<T>[] group)
    {
        batch.Load(graph.Weight, endWeight);
        moves.Add(endWeight, -1);
        foreach (DualEdge<T> edge in group)
        {
            batch.Load(graph.Weight, endWeight, edge.Member);
            for (int b = 0; b < Block<T>.Bundles; b++)
                moves[b] = T.Max(moves[b], edge.Present[b] - endWeight[b]);
        }
    }
}
