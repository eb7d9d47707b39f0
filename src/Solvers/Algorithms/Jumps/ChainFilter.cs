using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// A Kalman filter along geodesics. The least energy of a chain of quadratic terms, as a function of its last point x, is
/// ε + c·d²(x, m)/2. That is exact in flat space, and elsewhere up to the curvature. A state has the rows of m, then c, then ε.
/// </summary>
internal sealed class ChainFilter<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    private readonly Block<T> fraction = manifold.Workspace.Block(), joint = manifold.Workspace.Block();
    private readonly int width = manifold.PointSize;

    public Geodesic<T> Geodesic { get; } = manifold.NewGeodesic();

    /// <summary>The next point of each lane.</summary>
    public Block<T> Point { get; } = manifold.NewPoints();

    public Block<T> Weight { get; } = manifold.Workspace.Block();

    /// <summary>One over the stiffness of the link to it.</summary>
    public Block<T> Slack { get; } = manifold.Workspace.Block();

    /// <summary>The link acts like a spring in series with c. The point's own spring then acts beside them.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Absorb(Block<T> state)
    {
        (Block<T> stiffness, Block<T> error, Block<T> length) = (state.Slice(width), state.Slice(width + 1), Geodesic.Length);
        (Block<T> weight, Block<T> slack, Block<T> shares, Block<T> series) = (Weight, Slack, fraction, joint);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T held = stiffness[b] / T.Fma(stiffness[b], slack[b], 1), total = stiffness[b] = held + weight[b];
            series[b] = 0.5 * held * (shares[b] = weight[b] / (total + Elementary.Tiny));
        }

        Geodesic.Approach(state.Slice(0, width), Point, shares);
        for (int b = 0; b < Block<T>.Bundles; b++)
            error[b] = T.Fma(series[b], length[b] * length[b], error[b]);
    }
}
