using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Models;

/// <summary>A convex function φ of a distance.</summary>
internal abstract class Penalty<T> where T : unmanaged, ILanes<T>
{
    public abstract void Evaluate(Block<T> distance, Block<T> value);

    /// <summary>
    /// The proximal map of λ·φ moves each free end of a geodesic of length d inwards by the arc t that solves t = λ·φ′(d − ends·t)
    /// (Weinmann, Demaret and Storath, "Total variation regularization for manifold-valued data", tables 2.1 and 2.2). This gives t/d.
    /// </summary>
    /// <param name="distance">d.</param>
    /// <param name="lambda">λ.</param>
    /// <param name="ends">1 for a data term, 2 for an edge.</param>
    /// <param name="fraction">t/d, finite also where d = 0.</param>
    public abstract void Shrink(Block<T> distance, Block<T> lambda, double ends, Block<T> fraction);
}

/// <summary>φ(d) = d.</summary>
internal sealed class LinearPenalty<T> : Penalty<T> where T : unmanaged, ILanes<T>
{
    public override void Evaluate(Block<T> distance, Block<T> value) => value.CopyFrom(distance);

    [MethodImpl(Jit.Kernel)]
    public override void Shrink(Block<T> distance, Block<T> lambda, double ends, Block<T> fraction)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            fraction[b] = T.Min(1 / ends, lambda[b] / (distance[b] + Elementary.Tiny));
    }
}

/// <summary>φ(d) = d²/2.</summary>
internal sealed class QuadraticPenalty<T> : Penalty<T> where T : unmanaged, ILanes<T>
{
    [MethodImpl(Jit.Kernel)]
    public override void Evaluate(Block<T> distance, Block<T> value)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            value[b] = distance[b] * distance[b] * 0.5;
    }

    [MethodImpl(Jit.Kernel)]
    public override void Shrink(Block<T> distance, Block<T> lambda, double ends, Block<T> fraction)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            fraction[b] = lambda[b] / T.Fma(lambda[b], ends, 1);
    }
}
