using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The iteration of <see cref="PrimalDual{T}"/> for any sum of local terms, each linearised at the current point, as in
/// Valkonen, "A primal-dual hybrid gradient method for nonlinear operators with applications to MRI". Such terms read
/// voxels on all sides of their anchor, so the duals take one pass (<see cref="TermDuals{T}"/>) and the unknowns another.
/// </summary>
internal sealed class TermSweep<T> where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// On a sphere, two halves that lie opposite have a midpoint that fits any noise at no cost. So an unknown that does not
    /// ride on the image stays within this distance of it.
    /// </summary>
    private const double Leash = 0.6;

    /// <summary>In flat space any below 2 converges. Nearer to that, the cosine does not.</summary>
    private const double Relaxation = 1.8;

    /// <summary>An unknown that no data term holds is taken to lie within this share of the roughness of its minimum.</summary>
    private const double Reach = 0.25;

    private readonly StageGraph graph;
    private readonly TermDuals<T> duals;
    private readonly ScalarSweep<T>? fused;
    private readonly Fidelity<T> fidelity;
    private readonly NoFidelity<T> none = new();
    private readonly Chart<T> chart;
    private readonly Sites voxels, stars;
    private readonly Unknown[] others;
    private readonly GrainCount<T> grain;
    private readonly bool isLeashed;
    private readonly Block<T> centre, neighbour, force, carried, weight, energy, gap, reach, length, count;

    private TermSweep(Problem problem, Manifold<T> manifold, StageGraph graph)
    {
        var factory = new TermFactory<T>(problem, manifold, graph);
        LocalSums<T> sums = problem.Model.Regularizer.Sums(factory, SmoothStart.IsSpectral(problem));
        isLeashed = manifold.CurvedDirections > 0 && !problem.Manifold.IsHadamard;
        (this.graph, duals, chart) = (graph, new TermDuals<T>(sums, factory), manifold.NewChart());
        fidelity = problem.Model.Data.CreateFidelity(manifold, graph, chart);
        fused = ScalarSweep<T>.Takes(duals, factory) ? new ScalarSweep<T>(duals, sums.Riders, factory) : null;
        Unknown NewUnknown(Field field) =>
            new(field, sums.Riders.Contains(field), manifold.NewChart(), manifold.NewPoints(), manifold.NewTangents());
        others = [.. duals.Unknowns.Skip(1).Select(NewUnknown)];
        voxels = graph.Declare(Stencil.Voxels() with { InRuns = true });
        stars = graph.Declare(
            new Stencil([Int3.Zero, .. factory.Axes.Select(axis => axis.Offset)], Grouping.AroundAnchor));
        grain = new GrainCount<T>(manifold, graph, factory.HoldsKnown);
        (centre, force, carried) = (manifold.NewPoints(), manifold.NewTangents(), manifold.NewTangents());
        Workspace<T> space = manifold.Workspace;
        (energy, gap, reach, length, count) = (space.Block(), space.Block(), space.Block(), space.Block(), space.Block());
        (neighbour, weight) = (manifold.NewPoints(), space.Block());
    }

    public static void Declare(Problem problem, Manifold<T> manifold, StageGraph graph)
    {
        var method = new TermSweep<T>(problem, manifold, graph);
        Halo[] reads = method.duals.Halos;
        graph.AddStage(Routine.Iterate, reads, method.Iterate);
        graph.AddStage(Routine.Measure, reads, method.Measure);
    }

    [MethodImpl(Jit.Kernel)]
    private void Iterate(Tile tile, Step step)
    {
        duals.Steps.Begin(tile, step);
        duals.Iterate(tile, Relaxation, fused);
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            if (fused is null)
                Move(batch);
            else
                fused.Move(batch, Relaxation);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void Move(Batch<T> batch)
    {
        LoadForces(batch);
        fidelity.Descend(duals.Steps.Tau, force);
        force.Scale(Relaxation);
        foreach (Unknown other in others)
        {
            none.Descend(duals.Steps.OtherTau, other.Force);
            other.Force.Scale(Relaxation);
            if (other.Rides)
                AddCarried(force, chart, other.Point, other.Force);
            other.Chart.Move(other.Force, []);
            batch.Store(other.Field, other.Point);
        }

        chart.Move(force, []);
        batch.Store(graph.Image, centre);
    }

    [MethodImpl(Jit.Kernel)]
    private void Measure(Tile tile, Step step)
    {
        if (step.Iteration == 0)
            Survey(tile);
        duals.Steps.Begin(tile, step.Iteration == 0 ? new Step(1, 1) : step with { Iteration = step.Iteration + 1 });
        duals.Measure(tile);
        reach.Fill(step.Roughness * Reach);
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            LoadForces(batch);
            energy.Fill(0);
            gap.Fill(0);
            fidelity.Measure(force, reach, energy, gap);
            foreach (Unknown other in others)
                none.Measure(other.Force, reach, energy, gap);
            batch.Count(Quantity.Energy, energy);
            batch.Count(Quantity.Gap, gap);
        }
    }

    /// <summary>
    /// A rider y stands for the slope y − u. Steps in u and that slope are better conditioned than steps in u and y, so
    /// the image feels the forces on its riders too, and takes them along when it moves.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void LoadForces(Batch<T> batch)
    {
        batch.Load(graph.Image, centre);
        chart.Depart(centre);
        batch.Load(duals.Gradient(graph.Image), force);
        force.Scale(-1);
        foreach (Unknown other in others)
        {
            batch.Load(other.Field, other.Point);
            other.Chart.Depart(other.Point);
            batch.Load(duals.Gradient(other.Field), other.Force);
            other.Force.Scale(-1);
            if (other.Rides)
                AddCarried(other.Force, other.Chart, centre, force);
            else if (isLeashed)
                Restrain(other);
        }

        duals.Steps.LoadVoxels(batch);
        batch.Load(graph.Weight, weight);
        fidelity.Linearise(batch, centre, weight);
    }

    /// <summary>Leaves the force whose step ends within the <see cref="Leash"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Restrain(Unknown other)
    {
        Block<T> tau = duals.Steps.OtherTau;
        other.Chart.Log(centre, carried);
        carried.Scale(-1);
        carried.Add(other.Force, tau);
        for (int b = 0; b < Block<T>.Bundles; b++)
            length[b] = (Leash / T.Max(Leash, T.Sqrt(carried.Dot(carried, b))) - 1) / tau[b];
        other.Force.Add(carried, length);
    }

    [MethodImpl(Jit.Kernel)]
    private void AddCarried(Block<T> tangent, Chart<T> from, Block<T> end, Block<T> sum)
    {
        from.Log(end, carried);
        from.PrepareTransport(end);
        carried.CopyFrom(tangent);
        from.CarryToEnd(carried);
        sum.Add(carried);
    }

    /// <summary>The image's own scales.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Survey(Tile tile)
    {
        foreach (Batch<T> batch in tile.Batches<T>(stars))
        {
            batch.Load(graph.Image, centre);
            chart.Depart(centre);
            for (int member = 1; member < batch.Members; member++)
            {
                batch.Load(graph.Image, neighbour, member);
                batch.Presence(count, member);
                chart.Log(neighbour, carried);
                for (int b = 0; b < Block<T>.Bundles; b++)
                {
                    length[b] = T.Sqrt(carried.Dot(carried, b)) * count[b];
                    count[b] = T.Less(EdgeGap<T>.LeastEdge, length[b]) & 1;
                }

                batch.Count(Quantity.EdgeLength, length);
                batch.Count(Quantity.Edges, count);
            }

            if (T.IsSingle)
                grain.Count(batch, centre);
        }
    }

    private sealed record Unknown(Field Field, bool Rides, Chart<T> Chart, Block<T> Point, Block<T> Force);
}
