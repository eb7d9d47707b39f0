using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The settings of <see cref="DiscreteGradientSweep{T}"/>.</summary>
internal sealed record DiscreteGradientMethod(Steps Steps) : Method(Steps)
{
    private const double UsualStep = 0.05;

    public static SolverKind Kind { get; } = new(
        "discrete-gradient",
        [Setting.HalveEvery],
        (_, model) => Needs.Pairs(model),
        (choice, _, _) => new DiscreteGradientMethod(
            choice.HalveEvery is { } every
                ? new HalvingSteps(choice.Step ?? UsualStep, every)
                : choice.Constant(UsualStep)));

    public override string Name => Kind.Name;

    protected override StopReason Settled => StopReason.Stalled;

    public override void Declare<T>(BuildContext<T> build) =>
        DiscreteGradientSweep<T>.Declare(build.Problem, build.Manifold, build.Graph);
}

/// <summary>The <see cref="ItohAbe"/> method on an image. Voxels of one colour share no edge, so each is a lane of its own.</summary>
internal sealed class DiscreteGradientSweep<T> where T : unmanaged, ILanes<T>
{
    private readonly Problem problem;
    private readonly Manifold<T> manifold;
    private readonly StageGraph graph;
    private readonly Direction[] directions;
    private readonly Penalty<T> data, pair;
    private readonly Geodesic<T> geodesic;
    private readonly ReplayedSearch[] searches = [.. Enumerable.Range(0, Block.Width).Select(_ => new ReplayedSearch())];

    /// <summary>The data, and then the neighbours, with their weights in the rows of one block.</summary>
    private readonly Block<T>[] others;

    private readonly Block<T> centre, trial, move, basis, tangent, weights, steps, current, energy, value, scale, stays;

    private DiscreteGradientSweep(Problem problem, Manifold<T> manifold, StageGraph graph)
    {
        (this.problem, this.manifold, this.graph, directions) = (problem, manifold, graph, Neighbourhood.Of(problem));
        Workspace<T> space = manifold.Workspace;
        data = problem.Model.Data.Penalty.Create(space);
        pair = problem.Model.Regularizer.PairPenalty.Create(space);
        geodesic = manifold.NewGeodesic();
        (others, weights) = (space.Blocks(1 + 2 * directions.Length, manifold.PointSize), space.Block(1 + 2 * directions.Length));
        (centre, trial, move, basis, tangent) =
            (manifold.NewPoints(), manifold.NewPoints(), manifold.NewTangents(), manifold.NewTangents(), manifold.NewTangents());
        (steps, current, energy) = (space.Block(), space.Block(), space.Block());
        (value, scale, stays) = (space.Block(), space.Block(), space.Block());
    }

    public static void Declare(Problem problem, Manifold<T> manifold, StageGraph graph)
    {
        var method = new DiscreteGradientSweep<T>(problem, manifold, graph);
        Int3[] star = Neighbourhood.Around(problem);
        foreach (Colour colour in Colour.Separating(star[1..], graph.Periodicity))
        {
            Anchors free = problem.Model.Data.HoldsKnown ? Anchors.Holes : Anchors.All;
            Sites voxels = graph.Declare(new Stencil(star, Grouping.AroundAnchor, free) { Colour = colour });
            graph.AddStage(Routine.Iterate, [new(graph.Image, voxels)], (tile, step) =>
            {
                foreach (Batch<T> batch in tile.Batches<T>(voxels))
                    method.Descend(batch, step.Size);
            });
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void Descend(Batch<T> batch, double tau)
    {
        batch.Load(graph.Image, centre);
        batch.Load(graph.Data, others[0]);
        batch.Load(graph.Weight, weights.Slice(0));
        for (int member = 1; member < batch.Members; member++)
        {
            batch.Load(graph.Image, others[member], member);
            batch.Presence(weights.Slice(member), member);
            weights.Slice(member).Scale(problem.Model.Alpha * directions[(member - 1) / 2].Weight);
        }

        move.Fill(0);
        steps.Fill(0);
        basis.Fill(0);
        EvaluateSteps();
        current.CopyFrom(energy);
        for (int k = 0; k < problem.Manifold.Dimension; k++)
        {
            manifold.BasisVector(centre, k, basis);
            Search(tau);
            move.CopyFrom(tangent);
            current.CopyFrom(energy);
        }

        batch.Store(graph.Image, trial);
    }

    /// <summary>Ends with every lane evaluated at its root.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Search(double tau)
    {
        for (int lane = 0; lane < Block.Width; lane++)
            searches[lane].Begin(tau, scale.Row(0)[lane]);
        for (bool anyOpen = true; anyOpen;)
        {
            for (int lane = 0; lane < Block.Width; lane++)
                steps.Row(0)[lane] = searches[lane].Step;
            EvaluateSteps();
            anyOpen = false;
            for (int lane = 0; lane < Block.Width; lane++)
            {
                if (!searches[lane].IsOpen)
                    continue;
                searches[lane].Answer(energy.Row(0)[lane] - current.Row(0)[lane]);
                anyOpen = true;
            }
        }
    }

    /// <summary>The terms that hold the voxel, after its move so far and a step along the basis vector; and its longest distance in them.</summary>
    [MethodImpl(Jit.Kernel)]
    private void EvaluateSteps()
    {
        tangent.CopyFrom(move);
        tangent.Add(basis, steps);
        manifold.Retract(centre, tangent, trial);
        for (int b = 0; b < Block<T>.Bundles; b++)
            stays[b] = T.Equal(tangent.Dot(tangent, b), 0);
        trial.CopyWhere(stays, centre);
        geodesic.Depart(trial);
        energy.Fill(0);
        scale.Fill(0);
        for (int member = 0; member < others.Length; member++)
        {
            geodesic.Connect(others[member]);
            (member == 0 ? data : pair).Evaluate(geodesic.Length, value);
            energy.Add(value, weights.Slice(member));
            for (int b = 0; b < Block<T>.Bundles; b++)
                scale[b] = T.Max(scale[b], T.Less(0, weights[member, b]) & geodesic.Length[b]);
        }
    }
}
