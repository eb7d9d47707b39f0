using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The manifold as it looks from a block of centres: all that a sweep asks of it. Any manifold has one by its
/// <see cref="Geodesic{T}"/>, and may bring one of its own, whose operations are fused.
/// </summary>
internal abstract class Chart<T> where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// Whether <see cref="Move"/> changes the coordinates of the tangent vectors that it takes along.
    /// </summary>
    public virtual bool TurnsPassengers => true;

    /// <summary>The centres must stay in their block for as long as the chart is used.</summary>
    public abstract void Depart(Block<T> centres);

    /// <summary>log_centre(end), which is exactly zero between equal points.</summary>
    public abstract void Log(Block<T> end, Block<T> log);

    /// <summary>Readies <see cref="CarryToEnd"/> for the end of the last <see cref="Log"/>.</summary>
    public virtual void PrepareTransport(Block<T> end)
    {
    }

    /// <summary>Parallel transport, in place.</summary>
    public abstract void CarryToEnd(Block<T> tangent);

    /// <summary>
    /// Moves the centres in their block, and takes tangent vectors along. Both need agree with exp and parallel transport
    /// only to first order, which leaves an iteration's fixed points as they are. A move of zero changes no centre.
    /// </summary>
    public abstract void Move(Block<T> move, ReadOnlySpan<Block<T>> passengers);
}

internal sealed class GeodesicChart<T>(Manifold<T> manifold) : Chart<T> where T : unmanaged, ILanes<T>
{
    private readonly Geodesic<T> path = manifold.NewGeodesic();
    private Block<T> centre;

    public override void Depart(Block<T> centres) => path.Depart(centre = centres);

    public override void Log(Block<T> end, Block<T> log)
    {
        path.Connect(end);
        path.Velocity(log);
    }

    public override void PrepareTransport(Block<T> end) => path.PrepareTransport(end);

    public override void CarryToEnd(Block<T> tangent) => path.CarryToEnd(tangent);

    public override void Move(Block<T> move, ReadOnlySpan<Block<T>> passengers)
    {
        path.Shoot(move);
        path.PointAt(1, centre);
        path.PrepareTransport(centre);
        foreach (Block<T> passenger in passengers)
            path.CarryToEnd(passenger);
    }
}
