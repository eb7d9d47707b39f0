using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>In flat space, a node or a residual is a sum of other nodes times these factors.</summary>
internal readonly record struct Share<T>(Node<T> Node, double Factor) where T : unmanaged, ILanes<T>;

/// <summary>A point in an <see cref="Expression{T}"/>, and the expression's gradient with respect to it.</summary>
/// <param name="manifold">The geometry.</param>
/// <param name="needs">The members of the group without which it does not exist.</param>
internal class Node<T>(Manifold<T> manifold, IEnumerable<int> needs) where T : unmanaged, ILanes<T>
{
    public Block<T> Point { get; } = manifold.NewPoints();

    public Block<T> Gradient { get; } = manifold.NewTangents();

    public int[] Needs { get; } = [.. needs.Distinct()];

    /// <summary>If it may fail to exist for another reason: 1 where it does exist.</summary>
    public virtual Block<T>? Exists => null;

    /// <summary>What it is computed from.</summary>
    public virtual Share<T>[] Shares => [];

    /// <summary>After <see cref="FindStretch"/>: about how much more strongly it answers the variables than in flat space.</summary>
    public virtual Block<T>? Stretch => null;

    public virtual void FindStretch()
    {
    }

    public virtual void Compute(Batch<T> batch)
    {
    }

    /// <summary>Passes its gradient on to the nodes that it was computed from.</summary>
    public virtual void PassBack()
    {
    }
}

internal sealed class Given<T>(Manifold<T> manifold, Action<Batch<T>, Block<T>> load) : Node<T>(manifold, [0]) where T : unmanaged, ILanes<T>
{
    public override void Compute(Batch<T> batch) => load(batch, Point);
}

/// <summary>γ(from, to; t): a midpoint, or for t = 2 a reflection.</summary>
internal sealed class Between<T> : Node<T> where T : unmanaged, ILanes<T>
{
    private readonly (Node<T> From, Node<T> To, double T) of;
    private readonly Interpolation<T> interpolation;
    private readonly Block<T> stretch;

    public Between(Manifold<T> manifold, Node<T> from, Node<T> to, double t)
        : base(manifold, [.. from.Needs, .. to.Needs])
    {
        (of, interpolation, stretch) = ((from, to, t), manifold.NewInterpolation(t), manifold.Workspace.Block());
    }

    public override Share<T>[] Shares => [new(of.From, 1 - of.T), new(of.To, of.T)];

    public override Block<T>? Stretch => stretch;

    [MethodImpl(Jit.Kernel)]
    public override void FindStretch()
    {
        interpolation.FindStretch(stretch);
        (Block<T>? from, Block<T>? to) = (of.From.Stretch, of.To.Stretch);
        for (int b = 0; b < Block<T>.Bundles; b++)
            stretch[b] *= T.Max(from is { } first ? first[b] : 1, to is { } second ? second[b] : 1);
    }

    public override void Compute(Batch<T> batch) => interpolation.Find(of.From.Point, of.To.Point, Point);

    public override void PassBack() => interpolation.PullBack(Point, of.To.Point, Gradient, of.From.Gradient, of.To.Gradient);
}

/// <summary>The weighted mean of those inputs that exist. Their weights are scaled to sum to 1.</summary>
/// <param name="manifold">The geometry.</param>
/// <param name="inputs">The points, with their weights where all exist.</param>
/// <param name="loadWeights">Writes a row for each input, which is 0 where it is absent.</param>
internal sealed class Mean<T>(Manifold<T> manifold, Share<T>[] inputs, Action<Batch<T>, Block<T>> loadWeights) : Node<T>(manifold, [])
    where T : unmanaged, ILanes<T>
{
    private readonly WeightedMean<T> mean = new(manifold);
    private readonly Block<T>[] points = [.. inputs.Select(input => input.Node.Point)];
    private readonly Block<T>[] gradients = [.. inputs.Select(input => input.Node.Gradient)];
    private readonly Block<T> weights = manifold.Workspace.Block(inputs.Length), exists = manifold.Workspace.Block();
    private readonly Block<T> stretch = manifold.Workspace.Block();

    public override Block<T>? Exists => exists;

    public override Share<T>[] Shares => inputs;

    public override Block<T>? Stretch => stretch;

    public WeightedMean<T> Search => mean;

    public MeanMemory<T>? Memory { get; set; }

    public override void FindStretch() => mean.FindStretch(stretch);

    [MethodImpl(Jit.Kernel)]
    public override void Compute(Batch<T> batch)
    {
        loadWeights(batch, weights);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T sum = 0, size = 0;
            for (int j = 0; j < weights.Rows; j++)
                (sum, size) = (sum + weights[j, b], size + T.Abs(weights[j, b]));
            T usable = T.Less(size * ForwardOperator.LeastSum, sum), scale = usable & 1 / sum;
            exists[b] = usable & 1;
            for (int j = 0; j < weights.Rows; j++)
                weights[j, b] *= scale;
        }

        if (Memory is { IsTrusted: true })
        {
            Memory.Recall(batch, Point);
            mean.Track(points, weights, Point);
        }
        else
        {
            mean.Find(points, weights, Point);
        }

        Memory?.Note(batch, Point);
    }

    public override void PassBack() => mean.Adjoint(points, weights, Point, Gradient, gradients);
}
