using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// α·TV². This and the models built on it follow section 3 of Holler and Weinmann, "Non-smooth variational regularization
/// for processing manifold-valued data". A second difference along two axes has the product of their weights.
/// </summary>
internal sealed record SecondOrder(double Alpha, bool Isotropic = false) : Regularizer(Alpha)
{
    public override string Name => "tv2";

    public override Coupling Layout => Isotropic ? Coupling.Isotropic : Coupling.Axes;

    public override double Strength => 4 * Alpha;

    /// <summary>2·d(mid(u₋, u₊), u) along each axis, and twice 2·d between the midpoints of a cell's diagonals.</summary>
    public static Norms<T>[] Differences<T>(TermFactory<T> factory, Field u, double weight)
        where T : unmanaged, ILanes<T>
    {
        // An angle's doubled distance wraps, which a reflection expresses.
        bool wraps = factory.Objective.Manifold.Angles > 0;
        double mixed = factory.Objective.Model.Regularizer.Mixed ?? 1;
        void Doubled(Expression<T> e, Node<T> a, Node<T> b, double w) =>
            e.Penalise(a, wraps ? e.Reflection(a, b) : b, wraps ? w : 2 * w);
        Node<T> Middle(Expression<T> e, Int3 a, Int3 b) => e.Midpoint(e.Read(u, a), e.Read(u, b));

        Action<Expression<T>> Straight(Direction axis) => e =>
            Doubled(e, e.Read(u, Int3.Zero), Middle(e, -axis.Offset, axis.Offset), axis.Weight * axis.Weight);
        Action<Expression<T>> Mixed((int K, int L) plane) => e =>
        {
            (Direction i, Direction j) = (factory.Axes[plane.K], factory.Axes[plane.L]);
            double w = mixed * (factory.IsIsotropic ? Math.Sqrt(2) : 2) * i.Weight * j.Weight;
            Doubled(e, Middle(e, i.Offset, -j.Offset), Middle(e, Int3.Zero, i.Offset - j.Offset), w);
        };
        return factory.Norms(weight, [.. factory.Axes.Select(Straight), .. factory.Planes.Where(_ => mixed > 0).Select(Mixed)]);
    }

    public override Penalties<T> Declare<T>(TermFactory<T> factory) =>
        new(factory.Of(Differences(factory, factory.Graph.Image, Alpha)));

    public override LocalSums<T> Sums<T>(TermFactory<T> factory, bool startsSmooth) =>
        new(Differences(factory, factory.Graph.Image, Alpha));
}

/// <summary>α·TV + β·TV².</summary>
internal sealed record BothOrders(double Alpha, double? Beta = null, Coupling Coupling = Coupling.Axes)
    : Regularizer(Alpha)
{
    public override string Name => "tv+tv2";

    public override double? SecondWeight => Beta ?? Alpha / 2;

    public override Coupling Layout => Coupling;

    public override Penalties<T> Declare<T>(TermFactory<T> factory)
    {
        Field u = factory.Graph.Image;
        return new(
            [.. FirstOrder.Terms(factory, u, Alpha), .. factory.Of(SecondOrder.Differences(factory, u, SecondWeight!.Value))]);
    }

    public override LocalSums<T> Sums<T>(TermFactory<T> factory, bool startsSmooth) => new(
    [
        .. FirstOrder.Differences(factory, factory.Image, Alpha),
        .. SecondOrder.Differences(factory, factory.Graph.Image, SecondWeight!.Value),
    ]);
}
