using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>The Riemannian centre of mass of equally weighted points, by gradient descent: m ← exp_m(mean of log_m zᵢ).</summary>
internal sealed class KarcherMean<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 20;

    /// <summary>A lane stops once its step is this small against the points' mean distance.</summary>
    private const double Precision = 1e-8;

    private readonly Geodesic<T> geodesic = manifold.NewGeodesic();
    private readonly Block<T> direction = manifold.NewTangents(), log = manifold.NewTangents();
    private readonly Block<T> spread = manifold.Workspace.Block(), factor = manifold.Workspace.Block(), moving = manifold.Workspace.Block();

    /// <summary>Iterates from the estimate in <paramref name="mean"/>. A lane that has stopped stays put while others go on.</summary>
    public void Refine(Block<T> mean, ReadOnlySpan<Block<T>> points, int steps = MostSteps)
    {
        moving.Fill(1);
        for (int step = 0; step < steps; step++)
        {
            direction.Fill(0);
            spread.Fill(0);
            foreach (Block<T> point in points)
            {
                geodesic.Connect(mean, point);
                geodesic.Velocity(log);
                direction.Add(log, 1.0 / points.Length);
                spread.Add(geodesic.Length, 1.0 / points.Length);
            }
            if (!ScaleStep())
                return;
            geodesic.Shoot(mean, direction);
            geodesic.PointAt(1, mean);
        }
    }

    /// <summary>Negative curvature steepens d²/2 by up to 1 + d·√|κ|, so a full step would overshoot between distant points.</summary>
    [MethodImpl(Jit.Kernel)]
    private bool ScaleStep()
    {
        bool any = false;
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            moving[b] &= T.Less(spread[b] * Precision, T.Sqrt(direction.Dot(direction, b)));
            factor[b] = moving[b] / T.Max(1, spread[b] * manifold.Hyperbolicity);
            any |= T.Any(T.Less(0, moving[b]));
        }
        direction.Scale(factor);
        return any;
    }
}
