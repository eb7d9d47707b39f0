using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// Builds weight·φ(d(p, fᵢ)), where p is a weighted mean of the image, or an image made of several unknowns.
/// </summary>
/// <param name="factory">Makes the terms.</param>
/// <param name="image">The image at an offset, in terms of the unknowns.</param>
internal sealed class IndirectData<T>(TermFactory<T> factory, Reader<T> image)
    where T : unmanaged, ILanes<T>
{
    /// <summary>A weight under which a proximal step is a projection.</summary>
    private const double Rigid = 1e100;

    public TermFactory<T> Factory => factory;

    public Expression<T> Expression { get; } = new(factory.Manifold);

    public Node<T> Image(Int3 offset) => image(Expression, offset);

    public IEnumerable<Term<T>> OfVoxels() => factory.Of(Fit(Image(Int3.Zero)));

    public Summand<T> Fit(Node<T> predicted, Node<T>? measured = null)
    {
        DataTerm data = factory.Objective.Model.Data;
        Expression.Penalise(predicted, measured ?? Expression.Constant(factory.Graph.Data));
        return new Summand<T>(Expression, data.Penalty.Create(factory.Manifold.Workspace), data.HoldsKnown ? Rigid : 1)
        {
            VoxelWeight = factory.Graph.Weight,
            IsConstraint = data.HoldsKnown,
            Groups = new Stencil(Expression.Offsets, Grouping.Partial, Anchors.Known),
        };
    }
}
