using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Models;

/// <summary>
/// φ(d) = 1 − cos d up to half a turn, and 2 beyond. Times the magnitude, it is the negative log-likelihood of a phase
/// under speckle.
/// </summary>
internal sealed class CosinePenalty<T>(Workspace<T> workspace) : Penalty<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Each gains a digit or so, but for steps that end near the top of the cosine.</summary>
    private const int Refinements = 8;

    private readonly QuadraticPenalty<T> parabola = new();
    private readonly Block<T> rest = workspace.Block();

    public override void Evaluate(Block<T> distance, Block<T> value)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T half = T.Min(distance[b], Math.PI) * 0.5, sine = half * Elementary.Sinc(half);
            value[b] = 2 * sine * sine;
        }
    }

    public override void Slope(Block<T> distance, Block<T> slope)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            slope[b] = distance[b] * Curvature(distance[b]);
    }

    public override void Conjugate(Block<T> slopes) => throw new NotSupportedException("The cosine has no dual.");

    /// <summary>The parabola of curvature sin d/d.</summary>
    [MethodImpl(Jit.Kernel)]
    public override Penalty<T> Majorise(Block<T> distance, Block<T> weight)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            weight[b] *= Curvature(distance[b]);
        return parabola;
    }

    /// <summary>The distance r that is left solves r = d/(1 + λ·sin r/r).</summary>
    public override void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction)
    {
        rest.Fill(0);
        for (int step = 0; step < Refinements; step++)
            for (int b = 0; b < Block<T>.Bundles; b++)
                rest[b] = distance[b] / T.Fma(lambda[b], Curvature(rest[b]), 1);
        fraction.CopyFrom(lambda);
        Majorise(rest, fraction).Shrink(distance, fraction, fraction);
    }

    [MethodImpl(Jit.Inline)]
    private static T Curvature(T distance) => T.Max(0, Elementary.Sinc(T.Min(distance, Math.PI)));
}
