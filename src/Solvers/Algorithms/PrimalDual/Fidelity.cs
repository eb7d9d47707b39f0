using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The data term's side of <see cref="PrimalDual{T}"/>, in the tangent space at the points from which its geodesic has departed.</summary>
internal abstract class Fidelity<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Replaces the force g by the move v that minimises data(v) − ⟨g, v⟩ + ‖v‖²/(2τ).</summary>
    public abstract void Descend(Batch<T> batch, Block<T> tau, Block<T> force);

    /// <summary>
    /// Adds the data term to the energy, and to the gap what a move could gain: the largest data(0) − data(v) + ⟨g, v⟩.
    /// Where the data term is too weak to bound that, moves are taken to end within <paramref name="reach"/>.
    /// </summary>
    public abstract void Measure(Batch<T> batch, Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap);
}

/// <summary>weight·φ(‖log f − v‖).</summary>
internal sealed class DistanceFidelity<T>(Model model, Manifold<T> manifold, Blueprint blueprint, Geodesic<T> geodesic) : Fidelity<T>
    where T : unmanaged, ILanes<T>
{
    private readonly Penalty<T> penalty = model.Data.Create(manifold.Workspace);
    private readonly Block<T> data = manifold.NewPoints(), log = manifold.NewTangents();
    private readonly Block<T> weight = manifold.Workspace.Block(), first = manifold.Workspace.Block(), second = manifold.Workspace.Block();

    [MethodImpl(Jit.Kernel)]
    public override void Descend(Batch<T> batch, Block<T> tau, Block<T> force)
    {
        force.Scale(tau);
        if (model.HoldsKnown)
            return;
        Connect(batch);
        log.Add(force, -1);
        for (int b = 0; b < Block<T>.Bundles; b++)
            (first[b], weight[b]) = (T.Sqrt(log.Dot(log, b)), weight[b] * tau[b]);
        penalty.Shrink(first, weight, second);
        force.Add(log, second);
    }

    /// <summary>The part of the force that the data term can balance within reach has its Fenchel–Young gap. The rest counts times the reach.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Measure(Batch<T> batch, Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap)
    {
        Connect(batch);
        for (int b = 0; b < Block<T>.Bundles; b++)
            first[b] = geodesic.Length[b] + reach[b];
        penalty.Slope(first, first);
        penalty.Evaluate(geodesic.Length, second);
        energy.Add(second, weight);
        bool isQuadratic = model.Data == PenaltySpec.Quadratic;
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T strength = T.Sqrt(force.Dot(force, b)), balanced = T.Min(strength, weight[b] * first[b]);
            if (isQuadratic)
                balanced = T.Select(T.Less(weight[b], 1), balanced, strength);
            T rest = model.HoldsKnown ? strength * (1 - weight[b]) : strength - balanced;
            gap[b] += T.Fma(rest, reach[b], force.Dot(log, b) * balanced / (strength + Elementary.Tiny));
            first[b] = model.HoldsKnown ? 0 : balanced / (weight[b] + Elementary.Tiny);
        }

        penalty.Conjugate(first);
        first.Add(second);
        gap.Add(first, weight);
    }

    private void Connect(Batch<T> batch)
    {
        batch.Load(blueprint.Data, data);
        batch.Load(blueprint.Weight, weight);
        geodesic.Connect(data);
        geodesic.Velocity(log);
    }
}
