using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>α·Σ w·pair(d(uᵢ, uⱼ)) over the edges.</summary>
internal sealed record FirstOrder(double Alpha, PenaltySpec Shape, Coupling Coupling = Coupling.Axes) : Regularizer(Alpha)
{
    public override string Name => Shape.NameAmong(linear: "tv", quadratic: "quadratic");

    public override PenaltySpec PairPenalty => Shape;

    public override Coupling Layout => Coupling;

    public override bool IsPairwise => true;

    /// <summary>The first differences of a field, with the penalty and the layout of the model's regulariser.</summary>
    public static Norms<T>[] Differences<T>(TermFactory<T> factory, Reader<T> u, double weight)
        where T : unmanaged, ILanes<T>
    {
        Action<Expression<T>> Difference(Int3 offset, double w) => e => e.Penalise(u(e, Int3.Zero), u(e, offset), w);
        return factory.IsIsotropic
            ? factory.Norms(weight, factory.Axes.Select(axis => Difference(axis.Offset, axis.Weight)))
            : [.. Neighbourhood.Of(factory.Objective).Select(
                direction => new Norms<T>(weight * direction.Weight, [Difference(direction.Offset, 1)]))];
    }

    /// <summary>The same. An edge alone has a proximal map in closed form.</summary>
    public static IEnumerable<Term<T>> Terms<T>(TermFactory<T> factory, Field u, double weight)
        where T : unmanaged, ILanes<T> => factory.IsIsotropic
        ? factory.Of(Differences(factory, TermFactory<T>.Read(u), weight))
        : factory.Edges(u, weight, factory.NewPairPenalty());

    public override LocalSums<T> Sums<T>(TermFactory<T> factory, bool startsSmooth) =>
        new(Differences(factory, factory.Image, Alpha));

    public override Penalties<T> Declare<T>(TermFactory<T> factory) =>
        new(Terms(factory, factory.Graph.Image, Alpha));
}
