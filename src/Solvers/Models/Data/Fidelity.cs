using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// The data term's side of a primal-dual iteration, in the tangent space at the centres of a chart.
/// </summary>
internal abstract class Fidelity<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Before the first iteration, which has no forces yet.</summary>
    public abstract void AddEnergy(Batch<T> batch, Block<T> centre, Block<T> energy);

    /// <summary>Comes before the next two, for each batch.</summary>
    public abstract void Linearise(Batch<T> batch, Block<T> centre, Block<T> weight);

    /// <summary>Replaces the force g by the move v that minimises data(v) − ⟨g, v⟩ + ‖v‖²/(2τ).</summary>
    public abstract void Descend(Block<T> tau, Block<T> force);

    /// <summary>
    /// Adds the data term to the energy, and to the gap what a move could gain: the largest data(0) − data(v) + ⟨g, v⟩.
    /// Where the data term is too weak to bound that, moves are taken to end within <paramref name="reach"/>.
    /// </summary>
    public abstract void Measure(Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap);
}

/// <summary>For an unknown that only duals pull at.</summary>
internal sealed class NoFidelity<T> : Fidelity<T> where T : unmanaged, ILanes<T>
{
    public override void AddEnergy(Batch<T> batch, Block<T> centre, Block<T> energy)
    {
    }

    public override void Linearise(Batch<T> batch, Block<T> centre, Block<T> weight)
    {
    }

    [MethodImpl(Jit.Kernel)]
    public override void Descend(Block<T> tau, Block<T> force) => force.Scale(tau);

    [MethodImpl(Jit.Kernel)]
    public override void Measure(Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            gap[b] = T.Fma(T.Sqrt(force.Dot(force, b)), reach[b], gap[b]);
    }
}

/// <summary>weight·φ(‖log f − v‖). If φ is not convex, the steps take the parabola that touches it from above.</summary>
internal sealed class DistanceFidelity<T>(DataTerm term, Manifold<T> manifold, StageGraph graph, Chart<T> chart)
    : Fidelity<T>
    where T : unmanaged, ILanes<T>
{
    private readonly bool holdsKnown = term.HoldsKnown, isQuadratic = term.IsSquaredDistance;
    private readonly Penalty<T> penalty = term.Penalty.Create(manifold.Workspace);
    private readonly Block<T> data = manifold.NewPoints(), log = manifold.NewTangents();
    private readonly Block<T> length = manifold.Workspace.Block(), lambda = manifold.Workspace.Block();
    private readonly Block<T> distance = manifold.Workspace.Block(), fraction = manifold.Workspace.Block();
    private readonly Block<T> value = manifold.Workspace.Block(), steepest = manifold.Workspace.Block();
    private readonly Block<T> conjugate = manifold.Workspace.Block();
    private readonly Block<T> touching = manifold.Workspace.Block();
    private readonly bool isConvex = !term.Penalty.IsCosine;
    private Block<T> ownWeight, weight;
    private Penalty<T>? convex;

    [MethodImpl(Jit.Kernel)]
    public override void AddEnergy(Batch<T> batch, Block<T> centre, Block<T> energy)
    {
        batch.Load(graph.Weight, lambda);
        Linearise(batch, centre, lambda);
        AddValue(energy);
    }

    [MethodImpl(Jit.Kernel)]
    public override void Linearise(Batch<T> batch, Block<T> centre, Block<T> weight)
    {
        (ownWeight, this.weight, convex) = (weight, weight, penalty);
        if (holdsKnown)
            return;
        batch.Load(graph.Data, data);
        chart.Log(data, log);
        if (isConvex)
            return;
        FindLength();
        touching.CopyFrom(weight);
        (this.weight, convex) = (touching, penalty.Majorise(length, touching));
    }

    /// <summary>From τ·g, the proximal map goes a fraction of the way to log f.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Descend(Block<T> tau, Block<T> force)
    {
        force.Scale(tau);
        if (holdsKnown)
            return;
        log.Add(force, -1);
        (Block<T> rest, Block<T> weights, Block<T> lambdas) = (log, weight, lambda);
        for (int b = 0; b < Block<T>.Bundles; b++)
            lambdas[b] = weights[b] * tau[b];

        // A quadratic penalty shrinks all distances alike.
        for (int b = 0; b < Block<T>.Bundles && !isQuadratic; b++)
            distance[b] = T.Sqrt(rest.Dot(rest, b));
        convex!.Shrink(distance, lambdas, fraction);
        force.Add(rest, fraction);
    }

    /// <summary>
    /// The part of the force that the data term can balance within reach has its Fenchel–Young gap.
    /// The rest counts times the reach.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public override void Measure(Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap)
    {
        AddValue(energy);
        for (int b = 0; b < Block<T>.Bundles; b++)
            distance[b] = length[b] + reach[b];
        convex!.Slope(distance, steepest);
        convex.Evaluate(length, value);

        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T strength = T.Sqrt(force.Dot(force, b)), balanced = T.Min(strength, weight[b] * steepest[b]);
            if (isQuadratic)
                balanced = T.Select(T.Less(weight[b], 1), balanced, strength);
            T rest = holdsKnown ? strength * (1 - weight[b]) : strength - balanced;
            gap[b] += T.Fma(rest, reach[b], force.Dot(log, b) * (balanced / (strength + Limits<T>.Tiny)));
            conjugate[b] = holdsKnown ? 0 : balanced / (weight[b] + Limits<T>.Tiny);
        }

        convex.Conjugate(conjugate);
        for (int b = 0; b < Block<T>.Bundles; b++)
            gap[b] = T.Fma(conjugate[b] + value[b], weight[b], gap[b]);
    }

    [MethodImpl(Jit.Kernel)]
    private void AddValue(Block<T> energy)
    {
        FindLength();
        penalty.Evaluate(length, value);
        energy.Add(value, ownWeight);
    }

    [MethodImpl(Jit.Kernel)]
    private void FindLength()
    {
        (Block<T> v, Block<T> d) = (log, length);
        for (int b = 0; b < Block<T>.Bundles; b++)
            d[b] = v.Rows == 1 ? T.Abs(v[b]) : T.Sqrt(v.Dot(v, b));
    }
}
