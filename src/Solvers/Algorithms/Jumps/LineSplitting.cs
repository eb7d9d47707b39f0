using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The penalty splitting (29) of the paper cited at <see cref="LineProgram"/>: direction after direction, every line is solved with a pull μ
/// towards the last result, and μ grows until they agree. The two pulls on a voxel are merged into one. Terms that are not quadratic are
/// replaced by the parabolas that touch them at the last result, and a blurred data term takes its proximal steps before each direction.
/// </summary>
internal sealed class LineSplitting<T> where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Under a blur, these are added to μ for the data term's steps and for the lines. Longer steps, or lines that follow them more closely,
    /// turn the noise into segments that never go again.
    /// </summary>
    private const double LeastDataPull = 0.13, LeastLinePull = 0.3;

    private readonly Problem problem;
    private readonly StageGraph graph;
    private readonly JumpRule jumps;
    private readonly LineFields fields;
    private readonly Sites voxels;
    private readonly Penalty<T> data, link;
    private readonly Geodesic<T> geodesic;
    private readonly Block<T> point, other, weight, distance, factor;

    private LineSplitting(BuildContext<T> build)
    {
        (problem, Manifold<T> manifold, _, graph) = build;
        (Workspace<T> space, jumps) = (manifold.Workspace, problem.Model.Regularizer.Jumps!);
        Field? toll = jumps.Link == PenaltySpec.Quadratic ? null : graph.Declare([0]);
        fields = new LineFields(graph.Declare([1]), graph.Declare([-1]), toll, graph.Declare([1]));
        (voxels, geodesic) = (graph.Declare(Stencil.Voxels() with { InRuns = true }), manifold.NewGeodesic());
        (data, link) = (problem.Model.Data.Penalty.Create(space), jumps.Link.Create(space));
        (point, other, weight, distance, factor) = (manifold.NewPoints(), manifold.NewPoints(), space.Block(), space.Block(), space.Block());
    }

    public static void Declare(BuildContext<T> build)
    {
        (Problem problem, Manifold<T> manifold, Energy<T> energy, StageGraph graph) = build;
        var splitting = new LineSplitting<T>(build);
        var beam = new LineBeam<T>(manifold, graph, splitting.fields);
        Flattening<T>? flattening = DynamicProgram.Unites(problem) ? new(build, splitting.fields) : null;
        Direction[] directions = Neighbourhood.Of(problem);
        Sites known = graph.Declare(Stencil.Voxels(Anchors.Known) with { InRuns = true });
        graph.AddStage(Routine.Start, [], (tile, _) => splitting.MeasureWeights(tile, known));
        foreach ((Int3 offset, double weight) in directions)
        {
            Sites edges = graph.Declare(new Stencil([Int3.Zero, -offset], Grouping.AroundAnchor) { InRuns = true });
            Halo[] ends = [new(graph.Image, edges)];
            double share = directions.Length * weight;
            if (offset == directions[^1].Offset)
                graph.AddStage(Routine.Start, ends, (tile, _) => splitting.MeasureRoughness(tile, edges));
            graph.AddStage(
                Routine.Iterate,
                splitting.fields.Toll is null ? [] : ends,
                (tile, step) => splitting.Link(tile, step, edges, share));
            foreach (Term<T> term in problem.Model.Data.IsPointwise ? [] : energy.DataTerms)
                CyclicProximalPoint.AddProx(
                    graph, term, energy.Points, stretch: 1, lambda: step => 1 / splitting.Pull(step, LeastDataPull));
            graph.AddStage(Routine.Iterate, [], splitting.Merge);
            beam.Declare(offset, share * problem.Model.Alpha);
            flattening?.NoteJoins(offset);
        }
    }

    /// <summary>μ and what is added to it, in units of the data term's stiffness at the distance between neighbours.</summary>
    private double Pull(Step step, double added = 0) =>
        (DynamicProgram.Coupling(problem, step) + added) * DynamicProgram.DataWeight(problem, step) * data.Stiffness(step.Roughness, factor);

    private void MeasureWeights(Tile tile, Sites known)
    {
        foreach (Batch<T> batch in tile.Batches<T>(known))
        {
            batch.Load(graph.Weight, weight);
            for (int b = 0; b < Block<T>.Bundles; b++)
                weight[b] = T.Sqrt(weight[b]);
            CountAboveZero(batch, Quantity.RootWeight, Quantity.Weighted);
        }
    }

    private void MeasureRoughness(Tile tile, Sites edges)
    {
        foreach (Batch<T> batch in tile.Batches<T>(edges))
        {
            batch.Presence(weight, 1);
            weight.Scale(Connect(batch, graph.Image, 1));
            CountAboveZero(batch, Quantity.EdgeLength, Quantity.Edges);
        }
    }

    /// <summary>Adds up what the weights hold, and how many of them are not zero.</summary>
    private void CountAboveZero(Batch<T> batch, Quantity sum, Quantity count)
    {
        batch.Count(sum, weight);
        for (int b = 0; b < Block<T>.Bundles; b++)
            weight[b] = T.Less(0, weight[b]) & 1;
        batch.Count(count, weight);
    }

    /// <summary>Near d₀, β·φ(d) is taken for β·(φ(d₀) + φ′(d₀)·(d² − d₀²)/(2d₀)).</summary>
    [MethodImpl(Jit.Kernel)]
    private void Link(Tile tile, Step step, Sites edges, double share)
    {
        double stiffness = share * jumps.Stiffness;
        double floor = Math.Min(step.Roughness, jumps.Height + 1e-100) * 0.03 / (1 + DynamicProgram.Coupling(problem, step));
        foreach (Batch<T> batch in tile.Batches<T>(edges))
        {
            factor.Fill(1);
            if (fields.Toll is { } toll)
            {
                // Touched at its full length, a jump would cost more smooth than it does as a jump, and could never close.
                Block<T> length = Connect(batch, graph.Image, 1);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    distance[b] = T.Select(T.Less(length[b], jumps.Height), length[b], jumps.Height / 4);
                link.Touch(distance, floor, distance, factor);
                link.Evaluate(distance, weight);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    weight[b] = stiffness * T.Fma(-0.5 * factor[b], distance[b] * distance[b], weight[b]);
                batch.Store(toll, weight);
            }

            batch.Presence(weight, 1);
            for (int b = 0; b < Block<T>.Bundles; b++)
                weight[b] = T.Select(T.Equal(weight[b], 0), -1, 1 / T.Fma(factor[b], stiffness, 1e-200));
            batch.Store(fields.Slack, weight);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void Merge(Tile tile, Step step)
    {
        (double pull, double linePull, double coupling) = (Pull(step), Pull(step, LeastLinePull), DynamicProgram.Coupling(problem, step));
        bool isQuadratic = problem.Model.Data.Penalty == PenaltySpec.Quadratic;
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            weight.Fill(linePull);
            if (problem.Model.Data.IsPointwise)
            {
                Block<T> length = Connect(batch, graph.Data, 0);
                batch.Load(graph.Weight, weight);
                if (!isQuadratic)
                {
                    data.Touch(length, step.Roughness / (1 + Math.Min(coupling, 10)), distance, factor);
                    weight.Scale(factor);
                }

                for (int b = 0; b < Block<T>.Bundles; b++)
                    factor[b] = weight[b] / (weight[b] += pull);
                geodesic.PointAt(factor, point);
                batch.Store(graph.Image, point);
            }

            batch.Store(fields.Weight, weight);
        }
    }

    /// <summary>From the image at the anchor to a field at a member. Returns the distance.</summary>
    [MethodImpl(Jit.Kernel)]
    private Block<T> Connect(Batch<T> batch, Field field, int member)
    {
        batch.Load(graph.Image, point);
        batch.Load(field, other, member);
        geodesic.Connect(point, other);
        return geodesic.Length;
    }
}
