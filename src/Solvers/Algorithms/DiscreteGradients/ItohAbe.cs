using MathNet.Numerics.RootFinding;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// One coordinate of the Itoh–Abe discrete gradient: the a ≠ 0 with a² = −τ·ΔV(a), or 0 if neither direction descends.
/// Algorithm 1 of Celledoni, Eidnes, Owren and Ringholm, "Dissipative numerical schemes on Riemannian manifolds with applications to gradient flows".
/// </summary>
internal sealed class ItohAbe
{
    /// <summary>The shortest step and the root's accuracy, as shares of the scale.</summary>
    private const double Probe = 1e-7, Accuracy = 1e-11;

    private const int MostDoublings = 60, MostBrentSteps = 100;

    private readonly Func<double, double> change, excess;
    private double tau, scale;

    /// <param name="change">ΔV, for a step along the coordinate.</param>
    public ItohAbe(Func<double, double> change) => (this.change, excess) = (change, x => x + tau * change(x * scale) / (x * scale * scale));

    /// <param name="timeStep">τ.</param>
    /// <param name="length">A distance over which the objective changes noticeably.</param>
    public double Solve(double timeStep, double length)
    {
        tau = timeStep;
        foreach (int sign in (ReadOnlySpan<int>)[1, -1])
        {
            scale = sign * length;
            double near = Probe, slope = excess(near);
            if (!(slope < 0))
                continue;

            // Where the objective is convex, the explicit step is too long. It is bounded below, so doubling ends elsewhere too.
            double far = Math.Min(1, near - slope);
            for (int doubling = 0; doubling < MostDoublings && excess(far) < 0; doubling++)
                (near, far) = (far, 2 * far);
            bool found = Brent.TryFindRoot(excess, near, far, Accuracy, MostBrentSteps, out double root);
            return scale * (found && change(root * scale) <= 0 ? root : near);
        }

        return 0;
    }
}
