using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Models;

/// <summary>A rising function φ of a distance.</summary>
internal abstract class Penalty<T> where T : unmanaged, ILanes<T>
{
    public abstract void Evaluate(Block<T> distance, Block<T> value);

    /// <summary>φ′(d).</summary>
    public abstract void Slope(Block<T> distance, Block<T> slope);

    /// <summary>φ′(d)/d at one distance, in the lanes' precision.</summary>
    public double Stiffness(double distance, Block<T> scratch)
    {
        scratch.Fill(distance);
        Slope(scratch, scratch);
        return scratch.Get(0, 0) / distance;
    }

    /// <summary>The stiffness φ′(d)/d of the parabola that touches φ at each distance, or at the floor if that is further.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Touch(Block<T> distance, double floor, Block<T> touched, Block<T> stiffness)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            touched[b] = T.Max(distance[b], floor);
        Touch(touched, stiffness);
    }

    /// <summary>The same for distances above zero.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Touch(Block<T> distance, Block<T> stiffness)
    {
        Slope(distance, stiffness);
        for (int b = 0; b < Block<T>.Bundles; b++)
            stiffness[b] /= distance[b];
    }

    /// <summary>Replaces each s, which is a slope that φ has, by φ*(s) = max_d (s·d − φ(d)).</summary>
    public abstract void Conjugate(Block<T> slopes);

    /// <summary>
    /// The proximal map of λ·φ(d(x, f)) moves x towards f by the arc t that solves t = λ·φ′(d − t); this gives t/d.
    /// Where n ends move, each moves by 1/n of what one would with n·λ.
    /// Tables 2.1 and 2.2 of Weinmann, Demaret and Storath, "Total variation regularization for manifold-valued data".
    /// </summary>
    /// <param name="distance">d.</param>
    /// <param name="lambda">λ.</param>
    /// <param name="fraction">t/d, finite also where d = 0.</param>
    public abstract void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction);

    /// <summary>
    /// The proximal map of σ·(weight·φ)* scales y by this fraction. By Moreau's identity, it is that by which weight·φ/σ shrinks y/σ.
    /// </summary>
    /// <param name="squaredNorm">‖y‖². It is spent.</param>
    /// <param name="sigma">σ.</param>
    /// <param name="weight">The factor on φ.</param>
    /// <param name="fraction">The result.</param>
    [MethodImpl(Jit.Kernel)]
    public virtual void ShrinkDual(Block<T> squaredNorm, Block<T> sigma, double weight, Block<T> fraction)
    {
        fraction.Fill(weight);
        ShrinkDual(squaredNorm, sigma, fraction);
    }

    /// <summary>The same, where the result takes the place of a weight for each lane.</summary>
    [MethodImpl(Jit.Kernel)]
    public void ShrinkDual(Block<T> squaredNorm, Block<T> sigma, Block<T> weight)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T inverseSigma = 1 / sigma[b];
            squaredNorm[b] = T.Sqrt(squaredNorm[b]) * inverseSigma;
            weight[b] *= inverseSigma;
        }

        Shrink(squaredNorm, lambda: weight, weight);
    }

    /// <summary>
    /// A convex penalty that, with the weights as this leaves them and up to a constant, touches weight·φ from above at
    /// these distances.
    /// </summary>
    public virtual Penalty<T> Majorise(Block<T> distance, Block<T> weight) => this;
}

/// <summary>φ(d) = d.</summary>
internal sealed class LinearPenalty<T> : Penalty<T> where T : unmanaged, ILanes<T>
{
    public override void Evaluate(Block<T> distance, Block<T> value) => value.CopyFrom(distance);

    public override void Slope(Block<T> distance, Block<T> slope) => slope.Fill(1);

    public override void Conjugate(Block<T> slopes) => slopes.Fill(0);

    /// <summary>The projection on a ball, whatever σ is.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void ShrinkDual(Block<T> squaredNorm, Block<T> sigma, double weight, Block<T> fraction)
    {
        T radius = weight;
        for (int b = 0; b < Block<T>.Bundles; b++)
            fraction[b] = T.Min(1, radius / (T.Sqrt(squaredNorm[b]) + Limits<T>.Tiny));
    }

    [MethodImpl(Jit.Kernel)]
    public override void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            fraction[b] = T.Min(1, lambda[b] / (distance[b] + Limits<T>.Tiny));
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

    public override void Slope(Block<T> distance, Block<T> slope) => slope.CopyFrom(distance);

    public override void Conjugate(Block<T> slopes) => Evaluate(slopes, slopes);

    [MethodImpl(Jit.Kernel)]
    public override void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            fraction[b] = lambda[b] / (lambda[b] + 1);
    }
}

/// <summary>φ′(d) = min(2τ²·d, √2·ωτ).</summary>
internal sealed class HuberPenalty<T>(HuberShape shape) : Penalty<T> where T : unmanaged, ILanes<T>
{
    private readonly double curvature = 2 * shape.Tau * shape.Tau, steepest = Elementary.Sqrt2 * shape.Omega * shape.Tau;

    [MethodImpl(Jit.Kernel)]
    public override void Evaluate(Block<T> distance, Block<T> value)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T slope = T.Min(steepest, distance[b] * curvature);
            value[b] = slope * T.Fma(slope, -0.5 / curvature, distance[b]);
        }
    }

    [MethodImpl(Jit.Kernel)]
    public override void Slope(Block<T> distance, Block<T> slope)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            slope[b] = T.Min(steepest, distance[b] * curvature);
    }

    public override void Conjugate(Block<T> slopes)
    {
        slopes.Scale(slopes);
        slopes.Scale(0.5 / curvature);
    }

    [MethodImpl(Jit.Kernel)]
    public override void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T stiffness = lambda[b] * curvature;
            fraction[b] = T.Min(stiffness / (stiffness + 1), lambda[b] * steepest / (distance[b] + Limits<T>.Tiny));
        }
    }
}

/// <summary>φ(d) = min(d²/height², 1), which is not convex. With a height near zero it counts the distances that are not.</summary>
internal sealed class TruncatedPenalty<T>(double height) : Penalty<T> where T : unmanaged, ILanes<T>
{
    private readonly double curvature = 2 / (height * height + Limits<T>.Tiny);

    [MethodImpl(Jit.Kernel)]
    public override void Evaluate(Block<T> distance, Block<T> value)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            value[b] = T.Min(1, distance[b] * distance[b] * (curvature / 2));
    }

    [MethodImpl(Jit.Kernel)]
    public override void Slope(Block<T> distance, Block<T> slope)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            slope[b] = T.Less(distance[b], height) & distance[b] * curvature;
    }

    /// <summary>A bounded function has no finite conjugate beyond slope 0.</summary>
    public override void Conjugate(Block<T> slopes) => throw new NotSupportedException("A truncated penalty has no dual.");

    /// <summary>Shrinks as under the parabola, if that is cheaper than staying and paying λ.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T share = lambda[b] / (lambda[b] + 1 / curvature);
            fraction[b] = T.Less(share * distance[b] * distance[b], 2 * lambda[b]) & share;
        }
    }
}

/// <summary>min(factor·φ(d), 1), for an energy that a dynamic program minimises. It is only ever evaluated.</summary>
internal sealed class CappedPenalty<T>(Penalty<T> inner, double factor) : Penalty<T> where T : unmanaged, ILanes<T>
{
    [MethodImpl(Jit.Kernel)]
    public override void Evaluate(Block<T> distance, Block<T> value)
    {
        inner.Evaluate(distance, value);
        for (int b = 0; b < Block<T>.Bundles; b++)
            value[b] = T.Min(1, value[b] * factor);
    }

    public override void Slope(Block<T> distance, Block<T> slope) => throw new NotSupportedException();

    public override void Conjugate(Block<T> slopes) => throw new NotSupportedException();

    public override void Shrink(Block<T> distance, Block<T> lambda, Block<T> fraction) => throw new NotSupportedException();
}
