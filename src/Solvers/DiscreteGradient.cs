using Tessera.Solvers.Algorithms;

namespace Tessera.Solvers;

/// <summary>
/// Derivative-free descent on any manifold, by the Itoh–Abe discrete Riemannian gradient of Celledoni, Eidnes, Owren and Ringholm.
/// Each sweep lowers the objective by ‖v‖²/τ, where v is its move, whatever the time step τ.
/// </summary>
public static class DiscreteGradient
{
    /// <summary>The points after each sweep over the coordinates, without end. Take as many as needed.</summary>
    /// <typeparam name="TPoint">A point of the manifold.</typeparam>
    /// <param name="objective">The function to be lowered. It must be bounded below.</param>
    /// <param name="start">Where to begin.</param>
    /// <param name="dimension">The manifold's.</param>
    /// <param name="retract">From a point, along a tangent vector in orthonormal coordinates, to a new point. It must not keep or change the vector.</param>
    /// <param name="timeStep">τ for each sweep, counted from 0.</param>
    /// <returns>The points, computed as they are asked for.</returns>
    public static IEnumerable<TPoint> Descend<TPoint>(
        Func<TPoint, double> objective, TPoint start, int dimension, Func<TPoint, double[], TPoint> retract, Func<int, double> timeStep)
    {
        ArgumentNullException.ThrowIfNull(objective);
        ArgumentNullException.ThrowIfNull(retract);
        ArgumentNullException.ThrowIfNull(timeStep);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(dimension);
        return Sweeps();

        IEnumerable<TPoint> Sweeps()
        {
            TPoint point = start;
            for (int sweep = 0; ; sweep++)
            {
                (double[] move, double tau, double current) = (new double[dimension], timeStep(sweep), objective(point));
                ArgumentOutOfRangeException.ThrowIfNegativeOrZero(tau, nameof(timeStep));
                for (int k = 0; k < dimension; k++)
                {
                    double After(double step)
                    {
                        move[k] = step;
                        return objective(retract(point, move));
                    }

                    current = After(new ItohAbe(step => After(step) - current).Solve(tau, length: 1));
                }

                yield return point = retract(point, move);
            }
        }
    }
}
