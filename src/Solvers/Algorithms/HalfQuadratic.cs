using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The settings of <see cref="HalfQuadratic{T}"/>, whose δ is the smoothing.</summary>
internal sealed record HalfQuadratic(Steps Steps, double Smoothing) : Method(Steps)
{
    public static SolverKind Kind { get; } = new(
        "half-quadratic",
        [Setting.Smoothing],
        (_, model) => Needs.FirstOrder(model) ?? Needs.ProximalMaps(model) ?? (IsAtMostQuadratic(model) ? null : "needs exponents of at most 2"),
        (choice, _, _) => new HalfQuadratic(choice.Constant(1), choice.Smoothing ?? 1e-3));

    public override string Name => Kind.Name;

    protected override StopReason Settled => StopReason.SmoothedEnergySettled;

    public override void Declare<T>(BuildContext<T> build) =>
        HalfQuadratic<T>.Declare(build.Problem, build.Manifold, build.Graph, Smoothing);

    private static bool IsAtMostQuadratic(Model model) =>
        Math.Max(model.Data.Penalty.Exponent, model.Regularizer.PairPenalty.Exponent) <= 2;
}

/// <summary>
/// Reweighted least squares on the energy with √(d² + δ²) for each d under a penalty with a kink: every summand is replaced by the
/// parabola c·d²/2 that touches it, c = φ′/d. The paper cited at <see cref="ParallelDouglasRachford{T}"/> solves each such problem
/// by Newton's method. Here it gets one Jacobi step, which reads only neighbours, and momentum makes up for the smaller step.
/// </summary>
internal sealed class HalfQuadratic<T> where T : unmanaged, ILanes<T>
{
    private const double Momentum = 0.9;

    private readonly Problem problem;
    private readonly double smoothing;
    private readonly StageGraph graph;
    private readonly Direction[] directions;
    private readonly Penalty<T> data, pair;
    private readonly Sites stars;
    private readonly Field lastMove, nextImage;

    /// <summary>In an isotropic model: the c that a voxel's forward edges share.</summary>
    private readonly Field? shared;
    private readonly Geodesic<T> geodesic;
    private readonly Block<T> centre, other, log, pull, move, weight, stiffness, smoothed, coefficient, momentum, gain;

    private HalfQuadratic(Problem problem, Manifold<T> manifold, StageGraph graph, double smoothing)
    {
        (this.problem, this.graph, directions) = (problem, graph, Neighbourhood.Of(problem));
        (Workspace<T> space, this.smoothing) = (manifold.Workspace, smoothing);
        (data, pair) = (problem.Model.Data.Penalty.Create(space), problem.Model.Regularizer.PairPenalty.Create(space));
        stars = graph.Declare(new Stencil(Neighbourhood.Around(problem), Grouping.AroundAnchor));
        (lastMove, nextImage) = (graph.DeclareState(new double[manifold.TangentSize]), graph.Declare(manifold.Origin));
        shared = problem.Model.Regularizer.Layout == Coupling.Isotropic ? graph.Declare([0]) : null;
        geodesic = manifold.NewGeodesic();
        (centre, other, log, pull, move) = (manifold.NewPoints(), manifold.NewPoints(), manifold.NewTangents(), manifold.NewTangents(), manifold.NewTangents());
        (momentum, gain) = (space.Block(), space.Block());
        (weight, stiffness, smoothed, coefficient) = (space.Block(), space.Block(), space.Block(), space.Block());
    }

    public static void Declare(Problem problem, Manifold<T> manifold, StageGraph graph, double smoothing)
    {
        var method = new HalfQuadratic<T>(problem, manifold, graph, smoothing);
        if (method.shared is not null)
            graph.AddStage(Routine.Iterate, [new(graph.Image, method.stars)], method.Reweigh);
        graph.AddStage(Routine.Iterate, [new(method.shared ?? graph.Image, method.stars)], method.Iterate);
    }

    /// <summary>c = φ′(s)/s at s = √Σ(w·d)².</summary>
    private void Reweigh(Tile tile, Step _)
    {
        foreach (Batch<T> batch in tile.Batches<T>(stars))
        {
            batch.Load(graph.Image, centre);
            gain.Fill(0);
            for (int member = 2; member < batch.Members; member += 2)
            {
                batch.Load(graph.Image, other, member);
                batch.Presence(weight, member);
                geodesic.Connect(centre, other);
                weight.Scale(geodesic.Length);
                weight.Scale(directions[(member - 1) / 2].Weight);
                gain.Add(weight, weight);
            }

            Touch(pair, problem.Model.Regularizer.PairPenalty, gain);
            batch.Store(shared!, coefficient);
        }
    }

    private void Iterate(Tile tile, Step step)
    {
        foreach (Batch<T> batch in tile.Batches<T>(stars))
        {
            batch.Load(graph.Image, centre);
            SumPulls(batch);
            batch.Load(lastMove, move);
            Accelerate(batch, step.Size);
            geodesic.Shoot(centre, move);
            geodesic.PointAt(1, centre);
            geodesic.PrepareTransport(centre);
            geodesic.CarryToEnd(move);
            batch.Store(lastMove, move);
            batch.Store(nextImage, centre);
        }
        foreach (Batch<T> batch in tile.Batches<T>(stars))
        {
            batch.Load(nextImage, centre);
            batch.Store(graph.Image, centre);
        }
    }

    private void SumPulls(Batch<T> batch)
    {
        pull.Fill(0);
        stiffness.Fill(Elementary.Tiny);
        batch.Load(graph.Data, other);
        batch.Load(graph.Weight, weight);
        geodesic.Connect(centre, other);
        TouchAtLength(data, problem.Model.Data.Penalty);
        AddParabola(share: 1);
        for (int member = 1; member < batch.Members; member++)
        {
            batch.Load(graph.Image, other, member);
            batch.Presence(weight, member);
            double w = directions[(member - 1) / 2].Weight;
            weight.Scale(problem.Model.Alpha * (shared is null ? w : w * w));
            geodesic.Connect(centre, other);
            if (shared is null)
                TouchAtLength(pair, problem.Model.Regularizer.PairPenalty);
            else
                batch.Load(shared, coefficient, member % 2 == 0 ? 0 : member);
            // Both ends of an edge move at once, so each counts its stiffness twice.
            AddParabola(share: 2);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void TouchAtLength(Penalty<T> penalty, PenaltySpec spec)
    {
        smoothed.CopyFrom(geodesic.Length);
        smoothed.Scale(geodesic.Length);
        Touch(penalty, spec, smoothed);
    }

    [MethodImpl(Jit.Kernel)]
    private void Touch(Penalty<T> penalty, PenaltySpec spec, Block<T> squares)
    {
        double delta = spec.Exponent < 2 && spec.Huber is null ? smoothing : 1e-150;
        for (int b = 0; b < Block<T>.Bundles; b++)
            smoothed[b] = T.Sqrt(squares[b] + delta * delta);
        penalty.Touch(smoothed, coefficient);
    }

    [MethodImpl(Jit.Kernel)]
    private void AddParabola(double share)
    {
        geodesic.Velocity(log);
        coefficient.Scale(weight);
        pull.Add(log, coefficient);
        stiffness.Add(coefficient, share);
    }

    /// <summary>A voxel whose last move now runs against the pull starts again from rest, which keeps it from ringing.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Accelerate(Batch<T> batch, double stepSize)
    {
        batch.Load(graph.Weight, weight);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            momentum[b] = T.Select(T.Less(move.Dot(pull, b), 0), 0, Momentum);
            gain[b] = (problem.Model.Data.HoldsKnown ? 1 - weight[b] : 1) * stepSize / stiffness[b];
        }
        move.Scale(momentum);
        move.Add(pull, gain);
    }
}
