using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>Splits sums over the grid into terms, one per colour.</summary>
internal sealed class TermFactory<T>(Problem problem, Manifold<T> manifold, Blueprint blueprint) where T : unmanaged, ILanes<T>
{
    public Problem Problem => problem;

    public Manifold<T> Manifold => manifold;

    public Blueprint Blueprint => blueprint;

    public TermScratch<T> Scratch { get; } = new(manifold);

    /// <summary>weight·Σ w·pair(d) over the edges of a field.</summary>
    public IEnumerable<Term<T>> Edges(Field field, double weight)
    {
        Penalty<T> pair = problem.Model.HasJumps ? new TruncatedPenalty<T>(problem.Model.JumpHeight) : problem.Model.Regularizer.Create(manifold.Workspace);
        Field? held = problem.Model.HoldsKnown && field == blueprint.Image ? blueprint.Weight : null;
        return Neighbourhood.Of(problem).SelectMany(direction => Colour.Separating([direction.Offset]).Select(colour => new EdgeTerm<T>(
            blueprint.Declare(new Stencil([Int3.Zero, direction.Offset]) { Colour = colour }), field, weight * direction.Weight, pair, held, Scratch)));
    }

    public IEnumerable<Term<T>> Of(Summand<T> summand) => summand.Colours.Select(colour => Of(summand, summand.Groups with { Colour = colour }));

    public Term<T> Of(Summand<T> summand, Region groups) =>
        new ExpressionTerm<T>(blueprint.Declare(groups), summand, problem.Model.HoldsKnown ? (blueprint.Image, blueprint.Weight) : null, Scratch);

    /// <summary>weight·Σ pair(‖residuals‖): each kind of residual under a penalty of its own or, if the model is isotropic, all under one.</summary>
    public IEnumerable<Term<T>> Norms(double weight, IEnumerable<Action<Expression<T>>> residuals)
    {
        Penalty<T> pair = problem.Model.Regularizer.Create(manifold.Workspace);
        foreach (Action<Expression<T>>[] together in residuals.Chunk(problem.Model.Isotropic ? byte.MaxValue : 1))
        {
            var expression = new Expression<T>(manifold);
            Array.ForEach(together, add => add(expression));
            foreach (Term<T> term in Of(new Summand<T>(expression, pair, weight)))
                yield return term;
        }
    }

    /// <summary>Declares a field of state that starts, at each voxel, as the image at an offset.</summary>
    public Field CopyOfImage(Int3 offset)
    {
        Field field = blueprint.DeclareState(manifold.Origin);
        Sites sites = blueprint.Declare(new Stencil([Int3.Zero, offset], Grouping.AroundAnchor));
        blueprint.AddStage(Routine.Start, [new(blueprint.Image, sites)], (tile, _) =>
        {
            foreach (Batch<T> batch in tile.Batches<T>(sites))
            {
                batch.Load(blueprint.Image, Scratch.Point, 1);
                batch.Store(field, Scratch.Point);
            }
        });
        return field;
    }
}
