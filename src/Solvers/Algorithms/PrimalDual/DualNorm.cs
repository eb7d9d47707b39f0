using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The duals of weight·φ(√Σ‖w·r‖²): one tangent vector for each residual r, kept at the anchor. Every tile that works on
/// an anchor has the same bits for them, so they are never swapped.
/// </summary>
internal class DualNorm<T> where T : unmanaged, ILanes<T>
{
    private readonly ResidualMap<T> map;
    private readonly Manifold<T> manifold;
    private readonly (ResidualRow<T> Row, Field Field, Block<T> Dual, Block<T> Vector, Block<T> Ascent)[] parts;
    private readonly Block<T> squares, fraction, stretch, value, conjugate, pairing;
    private readonly bool isCurved;

    public DualNorm(ResidualMap<T> map, ResidualRow<T>[] rows, double weight, Penalty<T> penalty, TermFactory<T> factory)
    {
        (this.map, manifold, Rows, Weight, Penalty) = (map, factory.Manifold, rows, weight, penalty);
        Field NewField() => factory.Graph.DeclareState(new double[manifold.TangentSize]);
        parts = [.. rows.Select(row => (row, NewField(), manifold.NewTangents(), manifold.NewTangents(), manifold.NewTangents()))];
        Workspace<T> space = manifold.Workspace;
        (squares, fraction, stretch, Length) = (space.Block(), space.Block(), space.Block(), space.Block());
        (value, conjugate, pairing, Weights) = (space.Block(), space.Block(), space.Block(), space.Block());
        (Fields, isCurved) = ([.. parts.Select(part => part.Field)], manifold.CurvedDirections > 0);
    }

    public ResidualRow<T>[] Rows { get; }

    public double Weight { get; }

    public Field[] Fields { get; }

    protected Penalty<T> Penalty { get; }

    protected Block<T> Length { get; }

    /// <summary>After <see cref="Weigh"/>: the weight in each lane.</summary>
    protected Block<T> Weights { get; }

    /// <summary>Takes the residuals, once the map has been evaluated.</summary>
    [MethodImpl(Jit.Kernel)]
    public virtual void Find(Batch<T> batch)
    {
        for (int k = 0; k < parts.Length; k++)
            map.Find(parts[k].Row, parts[k].Vector);
    }

    /// <summary>The new duals are q = prox of σ·φ* at y = p + σ·w·r, which is a fraction of y.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Ascend(Batch<T> batch, Block<T> sigma)
    {
        if (isCurved)
            sigma = Damp(sigma);
        for (int k = 0; k < parts.Length; k++)
        {
            (ResidualRow<T> row, Field field, Block<T> p, Block<T> r, Block<T> y) = parts[k];
            batch.Load(field, p);
            if (isCurved)
                manifold.Project(row.Residual.Nodes[0].Point, p);
            (Block<T> sums, T weight, nint length) = (squares, row.Weight, p.Length);
            for (nint b = 0; b < Block<T>.Bundles; b++)
                sums[b] = DualAscent.Of(p, r, sigma[b] * weight, y, b, length, k == 0 ? 0 : sums[b]);
        }

        Shrink(squares, sigma, fraction);
    }

    /// <summary>After <see cref="Ascend"/>: pulls by 2q − p, and moves p on to p + ρ·(q − p).</summary>
    [MethodImpl(Jit.Kernel)]
    public void Relax(Batch<T> batch, double relaxation)
    {
        for (int k = 0; k < parts.Length; k++)
        {
            (ResidualRow<T> row, Field field, Block<T> p, _, Block<T> y) = parts[k];
            (Block<T> share, T rho, T weight) = (fraction, relaxation, row.Weight);
            for (nint first = 0, length = p.Length; first < length; first += Block<T>.Bundles)
                for (nint b = 0; b < Block<T>.Bundles; b++)
                    y[first + b] = DualAscent.Relax(ref p[first + b], y[first + b] * share[b], rho) * weight;
            batch.Store(field, p);
            row.Residual.PullBack(y);
        }
    }

    /// <summary>After <see cref="Find"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    public void AddEnergy(Batch<T> batch, Block<T> energy)
    {
        FindLength();
        Weigh(batch);
        Penalty.Evaluate(Length, value);
        energy.Add(value, Weights);
    }

    /// <summary>After <see cref="Ascend"/> and <see cref="AddEnergy"/>: adds the Fenchel–Young gap of q, and pulls by q.</summary>
    [MethodImpl(Jit.Kernel)]
    public void AddGap(Block<T> gap)
    {
        conjugate.Fill(0);
        pairing.Fill(0);
        foreach ((ResidualRow<T> row, _, _, Block<T> r, Block<T> q) in parts)
        {
            q.Scale(fraction);
            for (int b = 0; b < Block<T>.Bundles; b++)
                conjugate[b] += q.Dot(q, b);
            q.Scale(row.Weight);
            for (int b = 0; b < Block<T>.Bundles; b++)
                pairing[b] += q.Dot(r, b);
            row.Residual.PullBack(q);
        }

        Penalty<T> convex = Penalty.Majorise(Length, Weights);
        for (int b = 0; b < Block<T>.Bundles; b++)
            conjugate[b] = T.Sqrt(conjugate[b]) / (Weights[b] + Limits<T>.Tiny);
        convex.Conjugate(conjugate);
        convex.Evaluate(Length, value);
        for (int b = 0; b < Block<T>.Bundles; b++)
            gap[b] += T.Fma(value[b] + conjugate[b], Weights[b], -pairing[b]);
    }

    protected Block<T> Vector(int row) => parts[row].Vector;

    protected virtual void Weigh(Batch<T> batch) => Weights.Fill(Weight);

    [MethodImpl(Jit.Kernel)]
    protected virtual void Shrink(Block<T> squaredNorm, Block<T> sigma, Block<T> share) =>
        Penalty.ShrinkDual(squaredNorm, sigma, Weight, share);

    [MethodImpl(Jit.Kernel)]
    protected void FindLength()
    {
        Block<T> length = Length;
        length.Fill(0);
        foreach ((ResidualRow<T> row, _, _, Block<T> r, _) in parts)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
                length[b] = T.Fma(r.Dot(r, b), row.Weight * row.Weight, length[b]);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            length[b] = T.Sqrt(length[b]);
    }

    /// <summary>Where curvature stretches a residual's answer to its variables, σ shrinks by the square of that.</summary>
    [MethodImpl(Jit.Kernel)]
    private Block<T> Damp(Block<T> sigma)
    {
        T growth = DualAscent.Growth(manifold.Hyperbolicity);
        stretch.Fill(1);
        foreach ((ResidualRow<T> row, _, _, Block<T> r, _) in parts)
        {
            foreach (Node<T> node in row.Residual.Nodes)
            {
                Block<T>? ofNode = node.Stretch;
                for (int b = 0; b < Block<T>.Bundles; b++)
                {
                    T own = ofNode is { } known ? known[b] * known[b] : 1;
                    stretch[b] = T.Max(stretch[b], own * T.Fma(r.Dot(r, b), growth, 1));
                }
            }
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            stretch[b] = sigma[b] / stretch[b];
        return stretch;
    }
}

/// <summary>The dual of a data term that reads several voxels. Each anchor has a weight of its own.</summary>
internal sealed class DualData<T>(ResidualMap<T> map, ResidualRow<T> row, Node<T> predicted, TermFactory<T> factory)
    : DualNorm<T>(map, [row], 1, factory.Objective.Model.Data.Penalty.Create(factory.Manifold.Workspace), factory)
    where T : unmanaged, ILanes<T>
{
    private readonly Field weight = factory.Graph.Weight;
    private readonly Block<T> counts = factory.Manifold.Workspace.Block();

    [MethodImpl(Jit.Kernel)]
    public override void Find(Batch<T> batch)
    {
        base.Find(batch);
        Weigh(batch);
        for (int b = 0; b < Block<T>.Bundles; b++)
            counts[b] = T.Less(0, Weights[b]) & 1;
        Vector(0).Scale(counts);
    }

    [MethodImpl(Jit.Kernel)]
    protected override void Weigh(Batch<T> batch)
    {
        batch.Load(weight, Weights);
        if (predicted.Exists is { } exists)
            Weights.Scale(exists);
    }

    [MethodImpl(Jit.Kernel)]
    protected override void Shrink(Block<T> squaredNorm, Block<T> sigma, Block<T> share)
    {
        FindLength();
        share.CopyFrom(Weights);
        Penalty.Majorise(Length, share).ShrinkDual(squaredNorm, sigma, share);
    }
}
