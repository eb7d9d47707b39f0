using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The edges of one direction.</summary>
/// <param name="Member">Their far end's place in the star.</param>
/// <param name="Stretch">The factor on their length inside the penalty.</param>
/// <param name="Field">Their duals on the tile.</param>
/// <param name="Dual">Those of the batch, p.</param>
/// <param name="Present">1 where the edge exists.</param>
/// <param name="Log">log_i xⱼ.</param>
/// <param name="Chart">That which took the logarithm.</param>
internal sealed record DualEdge<T>(
    int Member, double Stretch, Field Field, Block<T> Dual, Block<T> Present, Block<T> Log, Chart<T> Chart)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// The regulariser's side of <see cref="PrimalDual{T}"/>. The dual p of the edge from i to j pulls i by p, and j by −P·p,
/// where P is parallel transport. Edges that share a penalty form a group: each edge alone or, if isotropic, all those
/// that leave a voxel.
/// </summary>
internal sealed class DualEdges<T>
    where T : unmanaged, ILanes<T>
{
    private readonly StageGraph graph;
    private readonly Chart<T> shared;
    private readonly double dampingGrowth;
    private readonly Block<T> end, squaredNorm, fraction, dampedSigma;

    /// <summary>For each place in a group: y = p + σ·log_i xⱼ.</summary>
    private readonly Block<T>[] ascents;

    /// <param name="objective">The model and the grid.</param>
    /// <param name="manifold">The geometry.</param>
    /// <param name="graph">Receives the fields.</param>
    /// <param name="shared">The caller's chart. It serves each group's first edge too, which spares the cache.</param>
    public DualEdges(Objective objective, Manifold<T> manifold, StageGraph graph, Chart<T> shared)
    {
        (this.graph, this.shared) = (graph, shared);
        (Regularizer regularizer, Workspace<T> space) = (objective.Model.Regularizer, manifold.Workspace);
        bool isIsotropic = regularizer.Layout == Coupling.Isotropic;
        Direction[] directions = Neighbourhood.Of(objective);
        Block<T> sharedLog = manifold.NewTangents();

        DualEdge<T> NewEdge(Direction direction, int k) => new(
            Member: k + 1,
            Stretch: isIsotropic ? direction.Weight : 1,
            graph.DeclareState(new double[manifold.TangentSize]),
            Dual: manifold.NewTangents(),
            Present: space.Block(),
            Log: isIsotropic && k > 0 ? manifold.NewTangents() : sharedLog,
            Chart: isIsotropic && k > 0 ? manifold.NewChart() : shared);
        Edges = [.. directions.Select(NewEdge)];
        Duals = [.. Edges.Select(edge => edge.Dual)];
        Groups = isIsotropic && Edges.Length > 0
            ? [(Edges, regularizer.Alpha)]
            : [.. Edges.Select((edge, k) => (new[] { edge }, regularizer.Alpha * directions[k].Weight))];

        Sites Behind(DualEdge<T>[] group)
        {
            Int3[] anchors = [Int3.Zero, .. group.Select(edge => -directions[edge.Member - 1].Offset)];
            return graph.Declare(new Stencil(anchors, Grouping.AroundAnchor) { OnlyForHalos = true });
        }

        Halos = [.. Groups.SelectMany(group => group.Edges.Select(edge => new Halo(edge.Field, Behind(group.Edges))))];
        Penalty = regularizer.PairPenalty.Create(space);
        (dampingGrowth, dampedSigma) = (DualAscent.Growth(manifold.Hyperbolicity), space.Block());
        ascents = space.Blocks(isIsotropic ? Edges.Length : 1, manifold.TangentSize);
        (end, squaredNorm, fraction) = (manifold.NewPoints(), space.Block(), space.Block());
    }

    public DualEdge<T>[] Edges { get; }

    public Block<T>[] Duals { get; }

    public (DualEdge<T>[] Edges, double Weight)[] Groups { get; }

    public Penalty<T> Penalty { get; }

    /// <summary>
    /// A tile also works on the stars that reach into it from behind, so it needs their duals too.
    /// </summary>
    public Halo[] Halos { get; }

    /// <summary>Takes the logarithms of a group's edges.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Connect(Batch<T> batch, DualEdge<T>[] group, Block<T> centre, bool carries)
    {
        foreach (DualEdge<T> edge in group)
        {
            batch.Load(graph.Image, end, edge.Member);
            batch.Presence(edge.Present, edge.Member);
            if (edge.Chart != shared)
                edge.Chart.Depart(centre);
            edge.Chart.Log(end, edge.Log);
            if (carries)
                edge.Chart.PrepareTransport(end);
        }
    }

    /// <summary>The new duals are q = prox of σ·φ* at y, which is a fraction of y.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Ascend(Batch<T> batch, DualEdge<T>[] group, double weight, Block<T> sigma)
    {
        for (int k = 0; k < group.Length && dampingGrowth > 0; k++)
            sigma = Damp(group[k], sigma);
        for (int k = 0; k < group.Length; k++)
        {
            batch.Load(group[k].Field, group[k].Dual);
            AddSlope(group[k], sigma, ascents[k], isFirst: k == 0);
        }

        Penalty.ShrinkDual(squaredNorm, sigma, weight, fraction);
    }

    /// <summary>After <see cref="Ascend"/>: q of the edge at this place in the group.</summary>
    [MethodImpl(Jit.Kernel)]
    public void NewDual(int place, Block<T> dual)
    {
        dual.CopyFrom(ascents[place]);
        dual.Scale(fraction);
    }

    /// <summary>After <see cref="Ascend"/>: pulls both ends by 2q − p, and moves p on to p + ρ·(q − p).</summary>
    [MethodImpl(Jit.Kernel)]
    public void Relax(Batch<T> batch, DualEdge<T>[] group, double relaxation, Pulls<T> pulls)
    {
        for (int k = 0; k < group.Length; k++)
        {
            (Block<T> p, Block<T> y, Block<T> share) = (group[k].Dual, ascents[k], fraction);
            (T rho, T stretch) = (relaxation, group[k].Stretch);
            for (int row = 0; row < p.Rows; row++)
            {
                (Block<T> pRow, Block<T> yRow, Block<T> force) = (p.Slice(row), y.Slice(row), pulls.OnAnchors.Slice(row));
                for (nint b = 0; b < Block<T>.Bundles; b++)
                {
                    T pull = yRow[b] = DualAscent.Relax(ref pRow[b], yRow[b] * share[b], rho) * stretch;
                    force[b] += pull;
                }
            }

            pulls.PassOn(batch, group[k], y);
        }
    }

    [MethodImpl(Jit.Kernel)]
    public void Store(Batch<T> batch)
    {
        foreach (DualEdge<T> edge in Edges)
            batch.Store(edge.Field, edge.Dual);
    }

    [MethodImpl(Jit.Kernel)]
    private Block<T> Damp(DualEdge<T> edge, Block<T> sigma)
    {
        (Block<T> log, Block<T> present, Block<T> damped, T growth) = (edge.Log, edge.Present, dampedSigma, dampingGrowth);
        for (int b = 0; b < Block<T>.Bundles; b++)
            damped[b] = sigma[b] / T.Fma(log.Dot(log, b), growth * present[b], 1);
        return damped;
    }

    /// <summary>Finds y, and adds up its squares.</summary>
    [MethodImpl(Jit.Kernel)]
    private void AddSlope(DualEdge<T> edge, Block<T> sigma, Block<T> y, bool isFirst)
    {
        (Block<T> p, Block<T> log, Block<T> present, Block<T> sums) = (edge.Dual, edge.Log, edge.Present, squaredNorm);
        T stretch = edge.Stretch;
        nint length = p.Length;
        for (nint b = 0; b < Block<T>.Bundles; b++)
            sums[b] = DualAscent.Of(p, log, sigma[b] * present[b] * stretch, y, b, length, isFirst ? 0 : sums[b]);
    }
}
