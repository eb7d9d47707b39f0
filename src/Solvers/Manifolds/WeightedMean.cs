using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The point m at which Σ aⱼ·log_m uⱼ = 0, for weights that sum to 1 and may be negative, by Newton's method; and its adjoint differential.
/// Theorem 11 of Storath and Weinmann, "Variational regularization of inverse problems for manifold-valued data".
/// </summary>
internal sealed class WeightedMean<T> where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 20;



    /// <summary>Negative weights, or points far apart on a sphere, can make the Hessian singular.</summary>
    private const double LeastPivot = 0.05;

    private readonly Geodesic<T> geodesic;
    private readonly Chart<T> chart;
    private readonly MeanArm<T> arm;
    private readonly NormalEquations<T>? hessian;
    private readonly Block<T> step, log, lastHessian, largest, mask, damping, zero;

    /// <summary>Σ aⱼ·s·cot s and Σ aⱼ·s/sin s, in the first curved direction.</summary>
    private readonly Block<T> bend, lastBend;
    private bool isTracking;

    public WeightedMean(Manifold<T> manifold)
    {
        Workspace<T> space = manifold.Workspace;
        (geodesic, chart) = (manifold.NewGeodesic(), manifold.NewChart());
        arm = manifold.NewMeanArm();
        hessian = manifold.CurvedDirections > 0 ? new NormalEquations<T>(space, manifold.TangentSize) : null;
        (step, log, lastHessian) = (manifold.NewTangents(), manifold.NewTangents(), space.Block(hessian?.Matrix.Rows ?? 0));
        (largest, damping, bend, lastBend) = (space.Block(), space.Block(), space.Block(2), space.Block(2));
        (mask, zero, Unsettled) = (space.Block(), space.Block(), space.Block());
    }

    /// <summary>After a step this short, the error is about its square.</summary>
    public double LastStep { get; set; } = 3e-5;

    /// <summary>After <see cref="Find"/> on a curved manifold: how much more strongly than in flat space the mean answers its points.</summary>
    [MethodImpl(Jit.Kernel)]
    public void FindStretch(Block<T> stretch)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            stretch[b] = T.Max(1, lastBend[1, b] / T.Max(LeastPivot, lastBend[0, b]));
    }

    /// <summary>1 where the last search gave up. The point is then its last iterate.</summary>
    public Block<T> Unsettled { get; }

    /// <summary>
    /// Starts from the first point of the largest weight. Where space is curved, no step is longer than 1. A lane that has settled stays put.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public void Find(ReadOnlySpan<Block<T>> points, Block<T> weights, Block<T> mean)
    {
        largest.Fill(double.NegativeInfinity);
        for (int j = 0; j < points.Length; j++)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
                (mask[b], largest[b]) = (T.Less(largest[b], weights[j, b]), T.Max(largest[b], weights[j, b]));
            mean.CopyWhere(mask, points[j]);
        }

        Search(points, weights, mean, MostSteps);
    }

    /// <summary>One step from a point that is near already. The adjoint is then that at this point.</summary>
    public void Track(ReadOnlySpan<Block<T>> points, Block<T> weights, Block<T> mean) => Search(points, weights, mean, 1);

    [MethodImpl(Jit.Kernel)]
    private void Search(ReadOnlySpan<Block<T>> points, Block<T> weights, Block<T> mean, int mostSteps)
    {
        isTracking = mostSteps == 1;
        Unsettled.Fill(1);
        for (int steps = 0; steps < mostSteps && !Unsettled.IsAll(0); steps++)
        {
            FindStep(points, weights, mean);
            for (int b = 0; b < Block<T>.Bundles; b++)
                damping[b] = hessian is null ? Unsettled[b] : Unsettled[b] / T.Max(1, T.Sqrt(step.Dot(step, b)));
            step.Scale(damping);
            geodesic.Shoot(step);
            geodesic.PointAt(1, mean);
            for (int b = 0; b < Block<T>.Bundles; b++)
                Unsettled[b] &= T.Less(LastStep, geodesic.Length[b]);
        }
    }

    /// <summary>After <see cref="Find"/>: with H·z = η, point j gains aⱼ times the adjoint of log_m uⱼ, applied to z. Spends η.</summary>
    public void Adjoint(ReadOnlySpan<Block<T>> points, Block<T> weights, Block<T> mean, Block<T> eta, ReadOnlySpan<Block<T>> gradients)
    {
        if (hessian is null)
        {
            for (int j = 0; j < points.Length; j++)
                gradients[j].Add(eta, weights.Slice(j));
            return;
        }

        hessian.Matrix.CopyFrom(lastHessian);
        hessian.Solve(zero, eta, LeastPivot);
        arm.Depart(mean);
        for (int j = 0; j < points.Length; j++)
        {
            log.CopyFrom(eta);
            log.Scale(weights.Slice(j));
            if (isTracking)
                arm.PullBackKept(j, points[j], log, gradients[j]);
            else
                arm.PullBack(points[j], log, gradients[j]);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void FindStep(ReadOnlySpan<Block<T>> points, Block<T> weights, Block<T> mean)
    {
        geodesic.Depart(mean);
        step.Fill(0);
        if (hessian is null)
        {
            chart.Depart(mean);
            for (int j = 0; j < points.Length; j++)
            {
                chart.Log(points[j], log);
                step.Add(log, weights.Slice(j));
            }

            return;
        }

        hessian.Clear();
        bend.Fill(0);
        arm.Depart(mean);
        for (int j = 0; j < points.Length; j++)
        {
            arm.Add(points[j], weights.Slice(j), step, hessian, bend);
            if (isTracking)
                arm.Keep(j);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            mask[b] = T.Less(0, Unsettled[b]);
        lastHessian.CopyWhere(mask, hessian.Matrix);
        lastBend.CopyWhere(mask, bend);
        hessian.Solve(zero, step, LeastPivot);
    }
}
