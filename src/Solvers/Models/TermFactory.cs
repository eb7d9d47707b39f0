using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>Splits sums over the grid into terms, one per colour.</summary>
internal sealed class TermFactory<T>(Objective objective, Manifold<T> manifold, StageGraph graph)
    where T : unmanaged, ILanes<T>
{
    public Objective Objective => objective;

    public Manifold<T> Manifold => manifold;

    public StageGraph Graph => graph;

    public TermScratch<T> Scratch { get; } = new(manifold);

    public Direction[] Axes { get; } = Neighbourhood.Axes(objective);

    /// <summary>Each pair of axes once.</summary>
    public IEnumerable<(int K, int L)> Planes =>
        Enumerable.Range(0, Axes.Length).SelectMany(l => Enumerable.Range(0, l), (l, k) => (k, l));

    public bool IsIsotropic => objective.Model.Regularizer.Layout == Coupling.Isotropic;

    public bool HoldsKnown => objective.Model.Data.HoldsKnown;

    public Reader<T> Image => Read(graph.Image);

    public static Reader<T> Read(Field field) => (e, offset) => e.Read(field, offset);

    public Penalty<T> NewPairPenalty() => objective.Model.Regularizer.PairPenalty.Create(manifold.Workspace);

    /// <summary>weight·Σ w·pair(d) over the edges of a field.</summary>
    public IEnumerable<Term<T>> Edges(Field field, double weight, Penalty<T> pair)
    {
        Field? held = HoldsKnown && field == graph.Image ? graph.Weight : null;
        foreach (Direction direction in Neighbourhood.Of(objective))
        {
            foreach (Colour colour in Colour.Separating([direction.Offset], objective.Periodicity))
            {
                Sites edges = graph.Declare(new Stencil([Int3.Zero, direction.Offset]) { Colour = colour });
                yield return new EdgeTerm<T>(edges, field, weight * direction.Weight, pair, held, Scratch);
            }
        }
    }

    public IEnumerable<Term<T>> Of(Summand<T> summand) =>
        summand.Colours(objective.Periodicity).Select(colour => Of(summand, summand.Groups with { Colour = colour }));

    public Term<T> Of(Summand<T> summand, Region groups) =>
        new ExpressionTerm<T>(
            graph.Declare(groups), summand, HoldsKnown ? (graph.Image, graph.Weight) : null, Scratch);

    /// <summary>Each kind of residual under a penalty of its own or, if the model is isotropic, all under one.</summary>
    public Norms<T>[] Norms(double weight, IEnumerable<Action<Expression<T>>> residuals) =>
        [.. residuals.Chunk(IsIsotropic ? byte.MaxValue : 1).Select(together => new Norms<T>(weight, together))];

    public IEnumerable<Term<T>> Of(IEnumerable<Norms<T>> sums)
    {
        Penalty<T> pair = NewPairPenalty();
        foreach ((double weight, Action<Expression<T>>[] together) in sums)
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
        Field field = graph.DeclareState(manifold.Origin);
        Sites sites = graph.Declare(new Stencil([Int3.Zero, offset], Grouping.AroundAnchor));
        graph.AddStage(Routine.Start, [new(graph.Image, sites)], (tile, _) =>
        {
            foreach (Batch<T> batch in tile.Batches<T>(sites))
            {
                batch.Load(graph.Image, Scratch.Point, 1);
                batch.Store(field, Scratch.Point);
            }
        });
        return field;
    }
}
