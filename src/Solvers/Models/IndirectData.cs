using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>The data term weight·φ(d((Au)ᵢ, fᵢ)) where (Au)ᵢ is not just an unknown: a weighted mean, or the midpoint of two halves.</summary>
/// <param name="factory">Makes the terms.</param>
/// <param name="image">The image at an offset, in terms of the unknowns.</param>
internal sealed class IndirectData<T>(TermFactory<T> factory, Func<Expression<T>, Int3, Node<T>> image) where T : unmanaged, ILanes<T>
{
    /// <summary>A weight under which a proximal step is a projection.</summary>
    private const double Rigid = 1e100;

    private readonly Blueprint blueprint = factory.Blueprint;
    private readonly Model model = factory.Problem.Model;

    public IEnumerable<Term<T>> Terms()
    {
        var e = new Expression<T>(factory.Manifold);
        return model.Operator switch
        {
            null => factory.Of(Fit(e, image(e, Int3.Zero))),
            { KernelSize: null } matrix => OfMatrix(e, new SparseRows(matrix.Numbers, factory.Problem.GridSize)),
            { } kernel => OfKernel(e, kernel.Taps()),
        };
    }

    private Summand<T> Fit(Expression<T> e, Node<T> predicted)
    {
        e.Penalise(predicted, e.Constant(blueprint.Data));
        return new Summand<T>(e, model.Data.Create(factory.Manifold.Workspace), model.HoldsKnown ? Rigid : 1)
        {
            VoxelWeight = blueprint.Weight,
            IsConstraint = model.HoldsKnown,
            Groups = new Stencil(e.Offsets, Grouping.Partial, Anchors.Known),
        };
    }

    /// <summary>Voxels that are outside, or that no data reaches, get no weight.</summary>
    private IEnumerable<Term<T>> OfKernel(Expression<T> e, (Int3 Offset, double Weight)[] taps)
    {
        int[] members = [.. taps.Select(tap => e.MemberAt(tap.Offset))];
        Summand<T> fit = Fit(e, e.Mean([.. taps.Select(tap => image(e, tap.Offset))], (batch, weights) =>
        {
            for (int j = 0; j < taps.Length; j++)
            {
                batch.Load(blueprint.Reached, weights.Slice(j), members[j]);
                weights.Slice(j).Scale(taps[j].Weight);
            }
        }));
        Halo reached = new(blueprint.Reached, blueprint.Declare(fit.Groups with { OnlyForHalos = true }));
        blueprint.AddStage(Routine.Start, [reached], (_, _) => { });
        blueprint.AddStage(Routine.Resume, [reached], (_, _) => { });
        return factory.Of(fit);
    }

    /// <summary>The offsets here only number a row's entries; <see cref="ListedGroups"/> says where they lie.</summary>
    private IEnumerable<Term<T>> OfMatrix(Expression<T> e, SparseRows rows)
    {
        Summand<T> fit = Fit(e, e.Mean([.. Enumerable.Range(1, rows.Longest).Select(entry => image(e, entry * Int3.One))], (batch, weights) =>
        {
            for (int j = 0; j < weights.Rows; j++)
                batch.Load(blueprint.Reached, weights.Slice(j), j + 1);
            rows.ScaleByWeights(batch, weights);
        }));
        return rows.Colours.Select(groups => factory.Of(fit, groups));
    }
}
