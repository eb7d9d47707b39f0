using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// γ(from, to; t) for one t, and its adjoint differential. Any manifold has one by its <see cref="JacobiFields{T}"/>, and
/// may bring one of its own.
/// </summary>
internal abstract class Interpolation<T> where T : unmanaged, ILanes<T>
{
    /// <summary>Between equal points it is exactly that point.</summary>
    public abstract void Find(Block<T> from, Block<T> to, Block<T> point);

    /// <summary>After <see cref="Find"/>: the most by which curvature enlarges the differential, roughly.</summary>
    public abstract void FindStretch(Block<T> stretch);

    /// <summary>After <see cref="Find"/>: passes η at the point on to the gradients of both ends, and spends it.</summary>
    public abstract void PullBack(Block<T> point, Block<T> to, Block<T> eta, Block<T> atFrom, Block<T> atTo);
}

internal sealed class GeodesicInterpolation<T> : Interpolation<T> where T : unmanaged, ILanes<T>
{
    private readonly double t;
    private readonly Geodesic<T> geodesic;
    private readonly JacobiFields<T> jacobi;

    public GeodesicInterpolation(Manifold<T> manifold, double t)
    {
        (this.t, geodesic) = (t, manifold.NewGeodesic());
        jacobi = new JacobiFields<T>(manifold, geodesic);
    }

    [MethodImpl(Jit.Kernel)]
    public override void Find(Block<T> from, Block<T> to, Block<T> point)
    {
        geodesic.Connect(from, to);
        geodesic.PointAt(t, point);
    }

    public override void FindStretch(Block<T> stretch) => jacobi.FindStretch(t, stretch);

    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> point, Block<T> to, Block<T> eta, Block<T> atFrom, Block<T> atTo) =>
        jacobi.OfPoint(t, point, to, eta, atFrom, atTo);
}
