using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// The terms of each regulariser. The second-order ones follow section 3 of Holler and Weinmann, "Non-smooth variational regularization
/// for processing manifold-valued data". A second difference along two axes has the product of their weights.
/// </summary>
internal sealed class Regularizers<T> where T : unmanaged, ILanes<T>
{
    private readonly TermFactory<T> factory;
    private readonly Model model;
    private readonly Direction[] axes;
    private readonly (Field Steps, Field Slopes)? halves;

    public Regularizers(TermFactory<T> factory)
    {
        (this.factory, model, axes) = (factory, factory.Problem.Model, Neighbourhood.Of(factory.Problem with { Model = new Model(0) }));
        halves = model.Family == Family.InfimalConvolution ? (factory.CopyOfImage(Int3.Zero), factory.CopyOfImage(Int3.Zero)) : null;
    }

    private IEnumerable<(int K, int L)> Planes => Enumerable.Range(0, axes.Length).SelectMany(k => Enumerable.Range(0, k), (k, l) => (l, k));

    /// <summary>The image at an offset. Under infimal convolution it is the midpoint of two unknowns.</summary>
    public Node<T> Image(Expression<T> e, Int3 offset) =>
        halves is var (steps, slopes) ? e.Midpoint(e.Read(steps, offset), e.Read(slopes, offset)) : e.Read(factory.Blueprint.Image, offset);

    public IEnumerable<Term<T>> Terms()
    {
        (Field image, double alpha, double beta) = (factory.Blueprint.Image, model.Alpha, model.SecondWeight ?? 0);
        if (halves is var (steps, slopes))
        {
            DeclareJoin(steps, slopes);
            return [.. FirstOrder(steps, alpha / 2), .. SecondOrder(slopes, beta / 2)];
        }

        return model.Family switch
        {
            Family.Tv2 => SecondOrder(image, alpha),
            Family.TvAndTv2 => [.. FirstOrder(image, alpha), .. SecondOrder(image, beta)],
            Family.Tgv => Generalised(image, alpha, beta),
            Family.WaveletL1 or Family.WaveletL0 => new WaveletTerms<T>(factory).Terms(),
            _ => FirstOrder(image, alpha),
        };
    }

    private IEnumerable<Term<T>> FirstOrder(Field u, double weight) => model.Isotropic
        ? factory.Norms(
            weight, axes.Select<Direction, Action<Expression<T>>>(axis => e => e.Penalise(e.Read(u, Int3.Zero), e.Read(u, axis.Offset), axis.Weight)))
        : factory.Edges(u, weight);

    /// <summary>2·d(mid(u₋, u₊), u) along each axis, and twice 2·d between the midpoints of a cell's diagonals.</summary>
    private IEnumerable<Term<T>> SecondOrder(Field u, double weight)
    {
        // An angle's doubled distance wraps, which a reflection expresses.
        void Doubled(Expression<T> e, Node<T> a, Node<T> b, double w)
        {
            bool wraps = factory.Problem.Manifold.Kind is ManifoldKind.Circle or ManifoldKind.Cylinder;
            e.Penalise(a, wraps ? e.Reflection(a, b) : b, wraps ? w : 2 * w);
        }

        Node<T> Middle(Expression<T> e, Int3 a, Int3 b) => e.Midpoint(e.Read(u, a), e.Read(u, b));
        Action<Expression<T>> Straight(Direction axis) => e =>
            Doubled(e, e.Read(u, Int3.Zero), Middle(e, -axis.Offset, axis.Offset), axis.Weight * axis.Weight);
        Action<Expression<T>> Mixed(Direction i, Direction j) => e =>
            Doubled(e, Middle(e, i.Offset, -j.Offset), Middle(e, Int3.Zero, i.Offset - j.Offset), (model.Isotropic ? Math.Sqrt(2) : 2) * i.Weight * j.Weight);
        return factory.Norms(weight, [.. axes.Select(Straight), .. Planes.Select(plane => Mixed(axes[plane.K], axes[plane.L]))]);
    }

    /// <summary>
    /// Each axis has an image y, where the pair [u, y] stands for the slope log_u y. The source gives no formula for the cross term;
    /// this one is a reconstruction, which is the symmetrised derivative in flat space and has the kernel that the source states.
    /// </summary>
    private IEnumerable<Term<T>> Generalised(Field u, double alpha, double beta)
    {
        Field[] ahead = [.. axes.Select(axis => factory.CopyOfImage(axis.Offset))];
        Node<T> Y(Expression<T> e, int k, Int3 at) => e.Read(ahead[k], at, alsoNeeds: at + axes[k].Offset);
        Action<Expression<T>> Slope(int k) => e => e.Penalise(e.Read(u, axes[k].Offset), Y(e, k, Int3.Zero), axes[k].Weight);
        Action<Expression<T>> Straight(int k) => e => ComparePairs(
            e, (e.Read(u, Int3.Zero), Y(e, k, Int3.Zero)), (e.Read(u, -axes[k].Offset), Y(e, k, -axes[k].Offset)), axes[k].Weight * axes[k].Weight);
        Action<Expression<T>> Cross(int k, int l) => e =>
        {
            Node<T> Rung(int m) => e.Reflection(e.Read(u, Int3.Zero), e.Midpoint(Y(e, m, Int3.Zero), e.Read(u, -axes[m].Offset)));
            double weight = (model.Isotropic ? Math.Sqrt(0.5) : 1) * axes[k].Weight * axes[l].Weight;
            ComparePairs(e, (Rung(k), Y(e, k, -axes[l].Offset)), (Y(e, l, -axes[k].Offset), Rung(l)), weight);
        };
        IEnumerable<int> all = Enumerable.Range(0, axes.Length);
        return [.. factory.Norms(alpha, all.Select(Slope)),
            .. factory.Norms(beta, [.. all.Select(Straight), .. Planes.Select(plane => Cross(plane.K, plane.L))])];
    }

    /// <summary>
    /// How far [x, y] is from [u, v] carried to x. The reflection v′ of v in mid(x, u) has log_x v′ = −P·log_u v on a symmetric space,
    /// so the pole ladder is exact, and differs from parallel transport only in where the two are compared.
    /// </summary>
    private void ComparePairs(Expression<T> e, (Node<T> X, Node<T> Y) here, (Node<T> U, Node<T> V) there, double weight)
    {
        Node<T> Mirrored() => e.Reflection(there.V, e.Midpoint(here.X, there.U));
        if (model.Transport == Transport.Parallel)
            e.Penalise(new LogSum<T>(e.Manifold, here.X, here.Y, Mirrored()), weight);
        else
            e.Penalise(
                here.Y, model.Transport == Transport.Pole ? e.Reflection(Mirrored(), here.X) : e.Reflection(there.U, e.Midpoint(here.X, there.V)), weight);
    }

    /// <summary>Makes the image from its halves at the end of each round. Voxels that are held keep theirs.</summary>
    private void DeclareJoin(Field steps, Field slopes)
    {
        (Blueprint blueprint, TermScratch<T> scratch) = (factory.Blueprint, factory.Scratch);
        Sites voxels = blueprint.Declare(Stencil.Voxels(model.HoldsKnown ? Anchors.Holes : Anchors.All));
        blueprint.AddStage(Routine.Measure, [], (tile, _) =>
        {
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(steps, scratch.Point);
                scratch.Geodesic.Depart(scratch.Point);
                batch.Load(slopes, scratch.Point);
                scratch.Geodesic.Connect(scratch.Point);
                scratch.Geodesic.PointAt(0.5, scratch.Point);
                batch.Store(blueprint.Image, scratch.Point);
            }
        });
    }
}
