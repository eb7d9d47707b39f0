using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// One geodesic γ per lane, from γ(0) to γ(1). Setting it up does the expensive part once (on tensors, an eigendecomposition),
/// and every question about it is then cheap. It copies what it needs, so its end points may be overwritten.
/// A geodesic between equal points, or with zero velocity, stays exactly at its start.
/// </summary>
internal abstract class Geodesic<T> where T : unmanaged, ILanes<T>
{
    private readonly Block<T> still, unmoved, uniform;

    protected Geodesic(Manifold<T> manifold)
    {
        Start = manifold.NewPoints();
        Length = manifold.Workspace.Block();
        still = manifold.Workspace.Block();
        unmoved = manifold.Workspace.Block();
        uniform = manifold.Workspace.Block();
    }

    /// <summary>The distance from γ(0) to γ(1) along γ.</summary>
    public Block<T> Length { get; }

    protected Block<T> Start { get; }

    /// <summary>Sets γ(0), for any number of paths from there.</summary>
    [MethodImpl(Jit.Kernel)]
    public virtual void Depart(Block<T> from) => Start.CopyFrom(from);

    [MethodImpl(Jit.Kernel)]
    public void Connect(Block<T> from, Block<T> to)
    {
        Depart(from);
        Connect(to);
    }

    public void Shoot(Block<T> from, Block<T> velocity)
    {
        Depart(from);
        Shoot(velocity);
    }

    /// <summary>Becomes a shortest path to the points.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Connect(Block<T> to)
    {
        Aim(to);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            still[b] = Start.Matches(to, b);
            Length[b] = T.Select(still[b], 0, Length[b]);
        }
    }

    /// <summary>Becomes t ↦ exp(t·velocity).</summary>
    [MethodImpl(Jit.Kernel)]
    public void Shoot(Block<T> velocity)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            Length[b] = T.Sqrt(velocity.Dot(velocity, b));
            still[b] = T.Equal(Length[b], 0);
        }
        Launch(velocity);
    }

    /// <summary>γ(t), where the fraction t may lie outside [0, 1]. γ(0) is exactly the start.</summary>
    [MethodImpl(Jit.Kernel)]
    public void PointAt(Block<T> fraction, Block<T> point)
    {
        Evaluate(fraction, point);
        for (int b = 0; b < Block<T>.Bundles; b++)
            unmoved[b] = still[b] | T.Equal(fraction[b], 0);
        point.CopyWhere(unmoved, Start);
    }

    [MethodImpl(Jit.Kernel)]
    public void PointAt(double fraction, Block<T> point)
    {
        uniform.Fill(fraction);
        PointAt(uniform, point);
    }

    /// <summary>Moves points a fraction of the way to others. Afterwards only <see cref="Length"/> is sure to be that of the path.</summary>
    [MethodImpl(Jit.Kernel)]
    public virtual void Approach(Block<T> points, Block<T> to, Block<T> fraction)
    {
        Connect(points, to);
        PointAt(fraction, points);
    }

    /// <summary>γ′(0), which is log_from(to).</summary>
    [MethodImpl(Jit.Kernel)]
    public void Velocity(Block<T> tangent)
    {
        Differentiate(tangent);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            if (!T.Any(still[b]))
                continue;
            for (int row = 0; row < tangent.Rows; row++)
                tangent[row, b] = T.Select(still[b], 0, tangent[row, b]);
        }
    }

    /// <summary>Writes κ·length² for each curved direction across γ, in <see cref="Manifold{T}.CurvedDirections"/> rows.</summary>
    public virtual void Curvatures(Block<T> curvatures)
    {
    }

    /// <summary>Scales a tangent vector at γ(0): by a row of weights in each curved direction, and by one weight in the flat ones.</summary>
    public virtual void Weigh(Block<T> tangent, Block<T> weights, double flat) => tangent.Scale(flat);

    /// <summary>Readies the two transports between γ(0) and an end, which is γ(fraction).</summary>
    public virtual void PrepareTransport(Block<T> end, double fraction = 1)
    {
    }

    /// <summary>Parallel transport from γ(0) to the prepared end, in place.</summary>
    public abstract void CarryToEnd(Block<T> tangent);

    public abstract void CarryToStart(Block<T> tangent);

    /// <summary>Sets up the path from <see cref="Start"/> to the end points, and its <see cref="Length"/>.</summary>
    protected abstract void Aim(Block<T> end);

    /// <summary>Sets up the path that leaves <see cref="Start"/> with this velocity. <see cref="Length"/> is already set.</summary>
    protected abstract void Launch(Block<T> velocity);

    protected abstract void Evaluate(Block<T> fraction, Block<T> point);

    protected abstract void Differentiate(Block<T> velocity);
}
