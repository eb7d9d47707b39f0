using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The dual half of an iteration of <see cref="TermSweep{T}"/>: one pass over the anchors, which leaves the gradient
/// Kᵀq at every unknown.
/// </summary>
internal sealed class TermDuals<T> where T : unmanaged, ILanes<T>
{
    /// <summary>A mean is taken anew in each iteration, and its error after a step this short is of no account.</summary>
    private const double LastStepOfMeans = 0.02;

    private readonly StageGraph graph;
    private readonly Mean<T>? mean;
    private readonly Sites groups;
    private readonly Inbox?[] gradients;
    private readonly Block<T> energy, gap, weight, least, present;

    /// <summary>Whether a group of voxels that are held has nothing to move.</summary>
    private readonly bool skipsHeld;

    public TermDuals(LocalSums<T> sums, TermFactory<T> factory)
    {
        (graph, Manifold<T> manifold, Objective objective) = (factory.Graph, factory.Manifold, factory.Objective);
        var expression = new Expression<T>(manifold);
        Node<T> anchor = factory.Image(expression, Int3.Zero);
        foreach (Action<Expression<T>> add in sums.Sums.SelectMany(sum => sum.Residuals))
            add(expression);
        Node<T>? blurred = objective.Model.Data is BlurredData { Operator: Convolution blur }
            ? blur.Apply(expression, offset => factory.Image(expression, offset), graph)
            : null;
        if (blurred is not null)
            expression.Penalise(blurred, expression.Constant(graph.Data));

        Map = new ResidualMap<T>(expression, objective.Manifold, graph.Image);
        (Penalty<T> pair, int row) = (factory.NewPairPenalty(), 0);
        Norms = [.. sums.Sums.Select(sum => new DualNorm<T>(Map, Map.Rows[row..(row += sum.Residuals.Length)], sum.Weight, pair, factory))];
        if (blurred is not null)
            Norms = [.. Norms, new DualData<T>(Map, Map.Rows[^1], blurred, factory)];
        mean = expression.Means.SingleOrDefault();
        mean?.Search.LastStep = objective.Manifold.IsVectorSpace ? double.PositiveInfinity : LastStepOfMeans;
        if (objective.Manifold is { IsHadamard: true, IsVectorSpace: false })
            mean?.Memory = new MeanMemory<T>(manifold, anchor, graph);

        var stencil = new Stencil(expression.Offsets, Grouping.Partial) { InRuns = true };
        (groups, Sites around) = (graph.Declare(stencil), graph.Declare(new Surroundings(stencil.Reach)));
        Unknowns = [.. expression.Variables.Select(entry => entry.Variable.Field).Distinct()];
        Halos = [.. Unknowns.Select(field => new Halo(field, around))];
        Field?[] atAnchors = [.. Norms.SelectMany(norm => norm.Fields), mean?.Memory?.Field];
        graph.AddSwap(Routine.Resume, [.. atAnchors.OfType<Field>().Select(field => new Halo(field, around))]);

        gradients = new Inbox?[graph.Fields.Count];
        foreach (Field field in Unknowns)
            gradients[field.Id] = new Inbox(manifold.TangentSize, T.IsSingle);
        Workspace<T> space = manifold.Workspace;
        (energy, gap, weight, least, present) = (space.Block(), space.Block(), space.Block(), space.Block(), space.Block());
        (Steps, skipsHeld) = (new TermSteps<T>(StepShares.Of(Norms, sums.Riders, factory), factory), factory.HoldsKnown && Unknowns.Length == 1);
        graph.AddStage(Routine.Start, [], FindLeastWeights);
        graph.AddStage(Routine.Resume, [], FindLeastWeights);
    }

    /// <summary>The image comes first.</summary>
    public Field[] Unknowns { get; }

    public ResidualMap<T> Map { get; }

    public DualNorm<T>[] Norms { get; }

    public Halo[] Halos { get; }

    public TermSteps<T> Steps { get; }

    public Planes Gradient(Field unknown) => gradients[unknown.Id]!.Planes;

    [MethodImpl(Jit.Kernel)]
    public void Iterate(Tile tile, double relaxation, ScalarSweep<T>? fused)
    {
        Open(tile, measures: false);
        foreach (Batch<T> batch in tile.Batches<T>(groups))
        {
            if (skipsHeld && !batch.MayHaveHole())
                continue;
            if (fused is null)
                Ascend(batch, relaxation);
            else
                fused.Ascend(batch, relaxation);
        }
    }

    /// <summary>Adds up the terms' energy and gap. It takes the new duals, because the relaxed ones may lie where φ* is infinite.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Measure(Tile tile)
    {
        Open(tile, measures: true);
        foreach (Batch<T> batch in tile.Batches<T>(groups))
        {
            Map.Evaluate(batch);
            Steps.LoadGroups(batch);
            energy.Fill(0);
            gap.Fill(0);
            for (int k = 0; k < Norms.Length; k++)
            {
                Norms[k].Find(batch);
                Norms[k].Ascend(batch, Steps.Sigma(k));
                Norms[k].AddEnergy(batch, energy);
                Norms[k].AddGap(gap);
            }

            Map.Deliver(batch, gradients);
            Count(batch);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void Ascend(Batch<T> batch, double relaxation)
    {
        Map.Evaluate(batch);
        Steps.LoadGroups(batch);
        for (int k = 0; k < Norms.Length; k++)
        {
            Norms[k].Find(batch);
            Norms[k].Ascend(batch, Steps.Sigma(k));
            Norms[k].Relax(batch, relaxation);
        }

        Map.Deliver(batch, gradients);
    }

    [MethodImpl(Jit.Kernel)]
    private void Count(Batch<T> batch)
    {
        batch.Count(Quantity.Energy, energy);
        if (mean is not null)
            batch.Count(Quantity.UnsettledMeans, mean.Search.Unsettled);
        if (skipsHeld)
        {
            batch.Load(Steps.LeastWeight, least);
            energy.Scale(least);
            batch.Count(Quantity.HeldEnergy, energy);
            least.SubtractFrom(1);
            gap.Scale(least);
        }

        batch.Count(Quantity.Gap, gap);
    }

    private void Open(Tile tile, bool measures)
    {
        mean?.Memory?.IsTrusted = !measures;
        foreach (Inbox? inbox in gradients)
            inbox?.Open(tile);
    }

    [MethodImpl(Jit.Kernel)]
    private void FindLeastWeights(Tile tile, Step _)
    {
        if (tile.HasEvenWeights || !Steps.FollowsWeights)
            return;
        foreach (Batch<T> batch in tile.Batches<T>(groups))
        {
            batch.Load(graph.Weight, least);
            for (int member = 1; member < batch.Members; member++)
            {
                batch.Load(graph.Weight, weight, member);
                batch.Presence(present, member);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    least[b] = T.Select(T.Equal(present[b], 0), least[b], T.Min(least[b], weight[b]));
            }

            batch.Store(Steps.LeastWeight, least);
        }
    }
}
