using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>How total generalised variation compares differences at two voxels.</summary>
internal enum Transport
{
    Schild,
    Pole,
    Parallel,
}

/// <summary>
/// Each axis has an image y, where the pair [u, y] stands for the slope log_u y. The source cited at
/// <see cref="SecondOrder"/> gives no formula for the cross term. This one is a reconstruction, which is the
/// symmetrised derivative in flat space and has the kernel that the source states.
/// </summary>
internal sealed record GeneralisedVariation(
    double Alpha, double? Beta = null, Transport Transport = Transport.Schild, bool Isotropic = false) : Regularizer(Alpha)
{
    public override string Name => "tgv";

    public override double? SecondWeight => Beta ?? Alpha;

    public override Coupling Layout => Isotropic ? Coupling.Isotropic : Coupling.Axes;

    public override Penalties<T> Declare<T>(TermFactory<T> factory) => new(factory.Of(Sums(factory, startsSmooth: true).Sums));

    /// <summary>Slopes that start as the differences of noisy data lead to poor minima, so they start at zero then.</summary>
    public override LocalSums<T> Sums<T>(TermFactory<T> factory, bool startsSmooth)
    {
        (Field u, Direction[] axes) = (factory.Graph.Image, factory.Axes);
        Field[] ahead = [.. axes.Select(axis => factory.CopyOfImage(startsSmooth ? axis.Offset : Int3.Zero))];
        Node<T> Y(Expression<T> e, int k, Int3 at) => e.Read(ahead[k], at, alsoNeeds: at + axes[k].Offset);
        (Node<T>, Node<T>) Pair(Expression<T> e, int k, Int3 at) => (e.Read(u, at), Y(e, k, at));
        Node<T> Rung(Expression<T> e, int k) =>
            e.Reflection(e.Read(u, Int3.Zero), e.Midpoint(Y(e, k, Int3.Zero), e.Read(u, -axes[k].Offset)));

        Action<Expression<T>> Slope(int k) =>
            e => e.Penalise(e.Read(u, axes[k].Offset), Y(e, k, Int3.Zero), axes[k].Weight);
        Action<Expression<T>> Straight(int k) => e =>
            ComparePairs(e, Pair(e, k, Int3.Zero), Pair(e, k, -axes[k].Offset), axes[k].Weight * axes[k].Weight);
        Action<Expression<T>> Cross((int K, int L) plane) => e =>
        {
            (int k, int l) = plane;
            double weight = (Isotropic ? Math.Sqrt(0.5) : 1) * axes[k].Weight * axes[l].Weight;
            ComparePairs(e, (Rung(e, k), Y(e, k, -axes[l].Offset)), (Y(e, l, -axes[k].Offset), Rung(e, l)), weight);
        };

        IEnumerable<int> all = Enumerable.Range(0, axes.Length);
        return new LocalSums<T>(
            [
                .. factory.Norms(Alpha, all.Select(Slope)),
                .. factory.Norms(SecondWeight!.Value, [.. all.Select(Straight), .. factory.Planes.Select(Cross)]),
            ],
            ahead);
    }

    /// <summary>
    /// How far [x, y] is from [u, v] carried to x. The reflection v′ of v in mid(x, u) has log_x v′ = −P·log_u v on a
    /// symmetric space. So the pole ladder is exact, and differs from parallel transport only in where the two are
    /// compared.
    /// </summary>
    private void ComparePairs<T>(
        Expression<T> e, (Node<T> X, Node<T> Y) here, (Node<T> U, Node<T> V) there, double weight)
        where T : unmanaged, ILanes<T>
    {
        Node<T> Mirrored() => e.Reflection(there.V, e.Midpoint(here.X, there.U));
        if (Transport == Transport.Parallel)
            e.Penalise(new LogSum<T>(e.Manifold, here.X, here.Y, Mirrored()), weight);
        else if (Transport == Transport.Pole)
            e.Penalise(here.Y, e.Reflection(Mirrored(), here.X), weight);
        else
            e.Penalise(here.Y, e.Reflection(there.U, e.Midpoint(here.X, there.V)), weight);
    }
}
