using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Chambolle and Pock's iteration in the tangent spaces, with one dual vector per edge, kept at the edge's first voxel:
/// the duals ascend (<see cref="DualEdges{T}"/>), and their net force and the data term then move each voxel (<see cref="Fidelity{T}"/>).
/// The duals are extrapolated and not the points, and both steps are over-relaxed, as in Condat, "A primal-dual splitting method
/// for convex optimization involving Lipschitzian, proximable and linear composite terms".
/// A voxel's force is complete as soon as the sweep has passed it, and no later voxel reads its point. So one sweep does all, in place.
/// </summary>
internal sealed class PrimalDual<T> where T : unmanaged, ILanes<T>
{
    /// <summary>A voxel is taken to lie at most its longest edge from its place in the minimum; on a plateau, this share of the roughness.</summary>
    private const double LeastReach = 0.25;

    private readonly StageGraph graph;
    private readonly bool holdsKnown, measuresSignal;
    private readonly int warmUp;
    private readonly double relaxation;
    private readonly Sites stars;
    private readonly Chart<T> chart;
    private readonly StepSizes<T> steps;
    private readonly DualEdges<T> edges;
    private readonly Pulls<T> pulls;
    private readonly EdgeGap<T> edgeGap;
    private readonly Fidelity<T> fidelity;
    private readonly GrainCount<T> grain;
    private readonly Prefetcher prefetcher = new();
    private readonly Block<T> centre, force, energy, gap, reach;

    private PrimalDual(Problem problem, Manifold<T> manifold, StageGraph graph, int warmUp)
    {
        (this.graph, this.warmUp, holdsKnown) = (graph, warmUp, problem.Model.Data.HoldsKnown);
        (relaxation, measuresSignal) = (problem.Model.Data.Relaxation, SignalGap.IsMeasured(problem));
        Int3[] star = [Int3.Zero, .. Neighbourhood.Of(problem).Select(direction => direction.Offset)];
        stars = graph.Declare(new Stencil(star, Grouping.Partial) { InRuns = true });
        Workspace<T> space = manifold.Workspace;
        (chart, pulls, steps) = (manifold.NewChart(), new Pulls<T>(manifold), new StepSizes<T>(problem, space, graph));
        edges = new DualEdges<T>(problem, manifold, graph, chart);
        (centre, force) = (manifold.NewPoints(), manifold.NewTangents());
        fidelity = problem.Model.Data.CreateFidelity(manifold, graph, chart);
        edgeGap = new EdgeGap<T>(edges, holdsKnown, manifold, graph);
        grain = new GrainCount<T>(manifold, graph, holdsKnown);
        (energy, gap, reach) = (space.Block(), space.Block(), space.Block());
    }

    public static void Declare(Problem problem, Manifold<T> manifold, StageGraph graph, int warmUp)
    {
        var method = new PrimalDual<T>(problem, manifold, graph, warmUp);
        Int3[] ends = [Int3.Zero, .. Neighbourhood.Of(problem).SelectMany(edge => (Int3[])[edge.Offset, -edge.Offset])];

        // Unless they share a penalty, the edges that pass a tile by do not affect it, and their far ends are not sent.
        Sites points = problem.Model.Regularizer.Layout == Coupling.Isotropic
            ? method.stars
            : graph.Declare(new Stencil(ends, Grouping.AroundAnchor) { OnlyForHalos = true });

        // Both tiles take the dual step of an edge across their border, to the same bits. The dual is sent only where
        // its voxel's move then turns it, since the owner alone knows that move.
        Halo[] reads = [new(graph.Image, points), .. method.chart.TurnsPassengers ? method.edges.Halos : []];
        if (!method.chart.TurnsPassengers)
            graph.AddSwap(Routine.Resume, method.edges.Halos);
        graph.AddStage(Routine.Iterate, reads, (tile, step) => method.Sweep(tile, step, measures: false, moves: true));
        graph.AddStage(
            Routine.MeasureAndIterate, reads, (tile, step) => method.Sweep(tile, step, measures: true, moves: true));
        graph.AddStage(Routine.Measure, reads, (tile, step) =>
        {
            if (step.Iteration == 0)
                method.Survey(tile);
            else
                method.Sweep(tile, step, measures: true, moves: false);
        });
    }

    /// <summary>A pass that measures is numbered by the iterations before it. The gap is the sum of every term's Fenchel–Young gap.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Sweep(Tile tile, Step step, bool measures, bool moves)
    {
        steps.Begin(tile, step with { Iteration = Math.Max(1, step.Iteration - warmUp + (measures ? 1 : 0)) });
        if (moves)
            pulls.Begin(tile);
        if (measures)
            edgeGap.Begin(tile);
        PlanPrefetching(tile, moves);
        foreach (Batch<T> batch in tile.Batches<T>(stars))
        {
            // Edges between voxels that are held affect nothing.
            if (holdsKnown && !measures && !batch.MayHaveHole())
                continue;
            prefetcher.Begin(batch, calls: 3 * edges.Groups.Length + 2);
            Depart(batch);
            steps.LoadAnchors(batch);
            foreach ((DualEdge<T>[] group, double weight) in edges.Groups)
            {
                prefetcher.Next();
                edges.Connect(batch, group, centre, carries: true);
                prefetcher.Next();
                steps.LoadGroup(batch, group);
                edges.Ascend(batch, group, weight, steps.Sigma);
                prefetcher.Next();
                if (measures)
                    edgeGap.Measure(batch, group, weight, energy, gap);
                if (moves)
                    edges.Relax(batch, group, relaxation, pulls);
            }

            prefetcher.Next();
            fidelity.Linearise(batch, centre, steps.Weight);
            prefetcher.Next();
            if (measures)
            {
                edgeGap.Take(batch, force, step.Roughness * LeastReach, reach);
                fidelity.Measure(force, reach, energy, gap);
                if (measuresSignal)
                    SignalGap.Count(batch, steps.Weight, gap, room: reach);
                Count(batch, gap);
            }

            if (moves)
                Move(batch);
        }
    }

    /// <summary>
    /// The far ends along the slowest axis are the first to touch the image and the forces from behind.
    /// </summary>
    private void PlanPrefetching(Tile tile, bool moves)
    {
        int far = Math.Min(1, edges.Edges.Length);
        prefetcher.Clear();
        prefetcher.Add(tile[graph.Image], far);
        foreach (DualEdge<T> edge in edges.Edges)
            prefetcher.Add(tile[edge.Field]);
        if (!holdsKnown)
            prefetcher.Add(tile[graph.Data]);
        if (!tile.HasEvenWeights)
            prefetcher.Add(tile[graph.Weight], far);
        if (moves)
            prefetcher.Add(pulls.FromBehind, far);
    }

    /// <summary>The energy and the scales of the start. No energy is negative, so it is a gap too.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Survey(Tile tile)
    {
        foreach (Batch<T> batch in tile.Batches<T>(stars))
        {
            Depart(batch);
            foreach ((DualEdge<T>[] group, double weight) in edges.Groups)
            {
                edges.Connect(batch, group, centre, carries: false);
                edgeGap.Survey(batch, group, weight, energy);
            }

            edgeGap.CountScales(batch);
            fidelity.AddEnergy(batch, centre, energy);
            Count(batch, gaps: energy);
            if (T.IsSingle)
                grain.Count(batch, centre);
        }
    }

    [MethodImpl(Jit.Inline)]
    private void Depart(Batch<T> batch)
    {
        batch.Load(graph.Image, centre);
        chart.Depart(centre);
    }

    [MethodImpl(Jit.Kernel)]
    private void Move(Batch<T> batch)
    {
        pulls.Take(batch, force);
        fidelity.Descend(steps.Tau, force);
        force.Scale(relaxation);
        chart.Move(force, edges.Duals);
        edges.Store(batch);
        batch.Store(graph.Image, centre);
    }

    [MethodImpl(Jit.Kernel)]
    private void Count(Batch<T> batch, Block<T> gaps)
    {
        batch.Count(Quantity.Energy, energy);
        batch.Count(Quantity.Gap, gaps);
        energy.Fill(0);
        gap.Fill(0);
    }
}
