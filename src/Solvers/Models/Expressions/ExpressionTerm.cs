using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>What an <see cref="ExpressionTerm{T}"/> and its siblings of the other colours have in common: weight·φ(norm).</summary>
internal sealed record Summand<T>(Expression<T> Expression, Penalty<T> Penalty, double Weight) where T : unmanaged, ILanes<T>
{
    /// <summary>A further factor, at the anchor.</summary>
    public Field? VoxelWeight { get; init; }

    /// <summary>Whether it stands for a constraint, which is no part of the energy.</summary>
    public bool IsConstraint { get; init; }

    /// <summary>The anchors, besides their colour.</summary>
    public Stencil Groups { get; init; } = new(Expression.Offsets, Expression.NeedsAll ? Grouping.Complete : Grouping.Partial);

    /// <summary>Colours within which no two groups share a variable.</summary>
    public Colour[] Colours(Periodicity periodicity) => Colour.Separating(
    [
        .. Expression.Variables.GroupBy(entry => entry.Variable.Field.Id, entry => Groups.Offsets[entry.Variable.Member])
            .SelectMany(offsets => offsets.SelectMany(_ => offsets, (a, b) => (a - b) / (Groups.Lattice?.Pitch ?? Int3.One)))
            .Where(step => step != Int3.Zero).Distinct(),
    ], periodicity);
}

/// <summary>
/// One colour of a <see cref="Summand{T}"/>. Its proximal step is that of the norm's linearisation, stopped where that reaches zero.
/// For one residual in flat space or on the circle, this is the exact map in closed form; elsewhere it has the same limit as λ decays.
/// </summary>
/// <param name="sites">The groups.</param>
/// <param name="summand">The formula.</param>
/// <param name="held">If some voxels may not move: their field, and the field that is 1 at them.</param>
/// <param name="scratch">Shared blocks.</param>
internal sealed class ExpressionTerm<T>(Sites sites, Summand<T> summand, (Field Points, Field IsHeld)? held, TermScratch<T> scratch)
    : Term<T>(sites, [.. summand.Expression.Variables.Select(entry => entry.Variable)]) where T : unmanaged, ILanes<T>
{
    private const int MostTrajectorySteps = 16;

    private readonly Expression<T> expression = summand.Expression;
    private readonly Mean<T>[] means = [.. summand.Expression.Means];

    public override void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1)
    {
        Linearise(batch, points);
        Shrink(lambda * stretch);
        Move(points);
    }

    public override void Evaluate(Batch<T> batch, Block<T>[] points, Block<T> value)
    {
        expression.Evaluate(batch, points);
        summand.Penalty.Evaluate(expression.Norm, value);
        LoadWeight(batch);
        value.Scale(scratch.Lambda);
        value.Scale(summand.IsConstraint ? 0 : 1);
        foreach (Mean<T> mean in means)
            batch.Count(Quantity.UnsettledMeans, mean.Search.Unsettled);
    }

    /// <summary>
    /// Afterwards <see cref="GradientOf"/> gives that of the whole summand, shortened if an explicit step of this size would pass the
    /// linearisation's zero. On a sphere, the derivative of a mean of distant points has no bound.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public void Differentiate(Batch<T> batch, Block<T>[] points, double stepSize = 0)
    {
        Linearise(batch, points);
        summand.Penalty.Slope(expression.Norm, scratch.Fraction);
        for (int b = 0; b < Block<T>.Bundles; b++)
            scratch.Fraction[b] = T.Min(scratch.Fraction[b] * scratch.Lambda[b], expression.Norm[b] / (stepSize * scratch.Squares[b] + Elementary.Tiny));
        for (int i = 0; i < Variables.Length; i++)
            GradientOf(i).Scale(scratch.Fraction);
    }

    public Block<T> GradientOf(int variable) => expression.Variables[variable].Node.Gradient;

    /// <summary>Follows the gradient flow for the time λ, in straight steps that each go at most half way to the linearisation's zero.</summary>
    [MethodImpl(Jit.Kernel)]
    public void FollowTrajectory(Batch<T> batch, Block<T>[] points, double lambda)
    {
        (Block<T> left, Block<T> squares, Block<T> step) = (scratch.TimeLeft, scratch.Squares, scratch.Fraction);
        left.Fill(lambda);
        for (int steps = 0; steps < MostTrajectorySteps && !left.IsAll(0); steps++)
        {
            Linearise(batch, points);
            summand.Penalty.Slope(expression.Norm, step);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T speed = step[b] * scratch.Lambda[b],
                    time = T.Min(left[b], (0.5 * expression.Norm[b] + Elementary.Tiny) / (speed * squares[b] + Elementary.Tiny * 1e-8));
                (step[b], left[b]) = (-(speed * time), left[b] - time);
            }

            Move(points);
        }
    }

    /// <summary>Leaves the norm's gradients g in the free variables, Σ‖g‖², and the weight.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Linearise(Batch<T> batch, Block<T>[] points)
    {
        expression.Evaluate(batch, points);
        expression.Differentiate();
        scratch.Squares.Fill(0);
        for (int i = 0; i < Variables.Length; i++)
        {
            Block<T> gradient = GradientOf(i), free = scratch.Free;
            if (held is var (field, isHeld) && Variables[i].Field == field)
            {
                batch.Load(isHeld, free, Variables[i].Member);
                free.SubtractFrom(1);
                gradient.Scale(free);
            }

            for (int b = 0; b < Block<T>.Bundles; b++)
                scratch.Squares[b] += gradient.Dot(gradient, b);
        }

        LoadWeight(batch);
    }

    private void LoadWeight(Batch<T> batch)
    {
        scratch.Lambda.Fill(1);
        if (summand.VoxelWeight is { } field)
            batch.Load(field, scratch.Lambda);
        scratch.Lambda.Scale(summand.Weight);
    }

    /// <summary>A move by −t·g lowers the norm by t·Σ‖g‖², so the norm shrinks as a distance would under λ·Σ‖g‖².</summary>
    [MethodImpl(Jit.Kernel)]
    private void Shrink(double lambda)
    {
        scratch.Lambda.Scale(scratch.Squares);
        scratch.Lambda.Scale(lambda);
        summand.Penalty.Shrink(expression.Norm, scratch.Lambda, scratch.Fraction);
        for (int b = 0; b < Block<T>.Bundles; b++)
            scratch.Fraction[b] = T.Less(1e-12, scratch.Squares[b]) & -scratch.Fraction[b] * expression.Norm[b] / scratch.Squares[b];
    }

    private void Move(Block<T>[] points)
    {
        for (int i = 0; i < Variables.Length; i++)
        {
            GradientOf(i).Scale(scratch.Fraction);
            scratch.Geodesic.Shoot(points[i], GradientOf(i));
            scratch.Geodesic.PointAt(1, points[i]);
        }
    }
}
