using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The geodesic from a <see cref="WeightedMean{T}"/> to one of its points, on a curved manifold. Any has one by its
/// <see cref="JacobiFields{T}"/>, and may bring one of its own.
/// </summary>
internal abstract class MeanArm<T> where T : unmanaged, ILanes<T>
{
    /// <summary>The means must stay in their block for as long as the arm is used.</summary>
    public abstract void Depart(Block<T> mean);

    /// <summary>Adds a weight's share of log_mean(point) to the step, and of the Hessian of d²/2 to the equations.</summary>
    /// <param name="point">The end.</param>
    /// <param name="weight">a.</param>
    /// <param name="step">Σ a·log.</param>
    /// <param name="hessian">Σ a·H.</param>
    /// <param name="bend">Under positive curvature, Σ a·s·cot s and Σ a·s/sin s.</param>
    public abstract void Add(Block<T> point, Block<T> weight, Block<T> step, NormalEquations<T> hessian, Block<T> bend);

    /// <summary>Adds the adjoint of log_mean(point), applied to η, to the point's gradient. Spends η.</summary>
    public abstract void PullBack(Block<T> point, Block<T> eta, Block<T> gradient);

    /// <summary>After <see cref="Add"/>: it may keep that geodesic for <see cref="PullBackKept"/>. They are numbered from 0.</summary>
    public virtual void Keep(int number)
    {
    }

    public virtual void PullBackKept(int number, Block<T> point, Block<T> eta, Block<T> gradient) => PullBack(point, eta, gradient);
}

internal sealed class GeodesicArm<T> : MeanArm<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Points far apart on a sphere could make the Hessian singular.</summary>
    private const double MostConcave = -2;

    private readonly Geodesic<T> geodesic;
    private readonly JacobiFields<T> jacobi;
    private readonly Block<T> log;

    public GeodesicArm(Manifold<T> manifold)
    {
        (geodesic, log) = (manifold.NewGeodesic(), manifold.NewTangents());
        jacobi = new JacobiFields<T>(manifold, geodesic);
    }

    public override void Depart(Block<T> mean) => geodesic.Depart(mean);

    [MethodImpl(Jit.Kernel)]
    public override void Add(Block<T> point, Block<T> weight, Block<T> step, NormalEquations<T> hessian, Block<T> bend)
    {
        geodesic.Connect(point);
        geodesic.Velocity(log);
        step.Add(log, weight);
        Block<T> factors = jacobi.HessianWeights();
        for (int i = 0; i < factors.Length; i++)
            factors[i] = T.Max(factors[i], MostConcave);
        bend.Slice(0).Add(factors, weight);
        bend.Slice(1).Add(jacobi.EndWeights, weight);
        for (int i = 0; i < log.Rows; i++)
        {
            log.Fill(0);
            log.Slice(i).Fill(1);
            geodesic.Weigh(log, factors, 1);
            hessian.AddToRow(i, log, weight);
        }
    }

    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> point, Block<T> eta, Block<T> gradient)
    {
        geodesic.Connect(point);
        jacobi.OfLogAtEnd(point, eta, gradient);
    }
}
