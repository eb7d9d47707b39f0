using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>A field's point at one member of a group.</summary>
internal readonly record struct Variable(Field Field, int Member);

/// <summary>A part of the energy whose summands share no voxel, so that its proximal map treats each group of voxels alone.</summary>
internal abstract class Term<T>(Sites sites, Variable[] variables) where T : unmanaged, ILanes<T>
{
    public Sites Sites { get; } = sites;

    public IEnumerable<Halo> Halos => variables.Select(variable => variable.Field).Distinct().Select(read => new Halo(read, Sites));

    /// <summary>What it reads, and its proximal map moves.</summary>
    public Variable[] Variables => variables;

    [MethodImpl(Jit.Kernel)]
    public void Load(Batch<T> batch, Block<T>[] points)
    {
        for (int i = 0; i < variables.Length; i++)
            batch.Load(variables[i].Field, points[i], variables[i].Member);
    }

    [MethodImpl(Jit.Kernel)]
    public void Store(Batch<T> batch, Block<T>[] points)
    {
        for (int i = 0; i < variables.Length; i++)
            batch.Store(variables[i].Field, points[i], variables[i].Member);
    }

    /// <summary>Moves the members' points along the geodesics to their images under the proximal map of λ times this term.</summary>
    /// <param name="batch">The groups.</param>
    /// <param name="points">One block per variable.</param>
    /// <param name="lambda">λ.</param>
    /// <param name="stretch">1 for the proximal map, 2 for the reflection at it.</param>
    public abstract void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1);

    public abstract void Evaluate(Batch<T> batch, Block<T>[] points, Block<T> value);
}

/// <summary>The blocks that terms work in. Terms run one at a time, so they share them and keep the cache warm.</summary>
internal sealed class TermScratch<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    public Geodesic<T> Geodesic { get; } = manifold.NewGeodesic();

    public Block<T> Point { get; } = manifold.NewPoints();

    public Block<T> Lambda { get; } = manifold.Workspace.Block();

    public Block<T> Fraction { get; } = manifold.Workspace.Block();

    public Block<T> Squares { get; } = manifold.Workspace.Block();

    /// <summary>For two ends: 1 where they are held.</summary>
    public Block<T> Held { get; } = manifold.Workspace.Block(2);

    /// <summary>1, or a mask, where a point may move.</summary>
    public Block<T> Free { get; } = manifold.Workspace.Block();

    /// <summary>For two ends: the fractions of their geodesic at which they arrive.</summary>
    public Block<T> Arrivals { get; } = manifold.Workspace.Block(2);

    public Block<T> TimeLeft { get; } = manifold.Workspace.Block();
}

/// <summary>weight·φ(d(uᵢ, fᵢ)) at the known voxels.</summary>
internal sealed class DistanceTerm<T>(StageGraph graph, Penalty<T> penalty, TermScratch<T> scratch)
    : Term<T>(graph.Declare(Stencil.Voxels(Anchors.Known)), [new(graph.Image, 0)]) where T : unmanaged, ILanes<T>
{
    [MethodImpl(Jit.Kernel)]
    public override void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1)
    {
        batch.Load(graph.Weight, scratch.Lambda);
        scratch.Lambda.Scale(lambda);
        penalty.Shrink(Distance(batch, points[0]), scratch.Lambda, scratch.Fraction);
        scratch.Fraction.Scale(stretch);
        scratch.Geodesic.PointAt(scratch.Fraction, points[0]);
    }

    public override void Evaluate(Batch<T> batch, Block<T>[] points, Block<T> value)
    {
        penalty.Evaluate(Distance(batch, points[0]), value);
        batch.Load(graph.Weight, scratch.Lambda);
        value.Scale(scratch.Lambda);
    }

    [MethodImpl(Jit.Kernel)]
    private Block<T> Distance(Batch<T> batch, Block<T> point)
    {
        batch.Load(graph.Data, scratch.Point);
        scratch.Geodesic.Connect(point, scratch.Point);
        return scratch.Geodesic.Length;
    }
}

/// <summary>weight·φ(d(uᵢ, uⱼ)) on the even or the odd edges of one direction.</summary>
/// <param name="edges">The edges.</param>
/// <param name="field">The points.</param>
/// <param name="weight">α·w.</param>
/// <param name="penalty">φ.</param>
/// <param name="held">If some voxels may not move, the field that is 1 at them and 0 elsewhere.</param>
/// <param name="scratch">Shared blocks.</param>
internal sealed class EdgeTerm<T>(Sites edges, Field field, double weight, Penalty<T> penalty, Field? held, TermScratch<T> scratch)
    : Term<T>(edges, [new(field, 0), new(field, 1)]) where T : unmanaged, ILanes<T>
{
    [MethodImpl(Jit.Kernel)]
    public override void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1)
    {
        if (held is not null)
        {
            ProxOfFreeEnds(batch, held, points, lambda, stretch);
            return;
        }
        Geodesic<T> geodesic = scratch.Geodesic;
        geodesic.Connect(points[0], points[1]);
        scratch.Lambda.Fill(2 * lambda * weight);
        penalty.Shrink(geodesic.Length, scratch.Lambda, scratch.Fraction);
        scratch.Fraction.Scale(stretch / 2);
        geodesic.PointAt(scratch.Fraction, points[0]);
        scratch.Fraction.SubtractFrom(1);
        geodesic.PointAt(scratch.Fraction, points[1]);
    }

    public override void Evaluate(Batch<T> batch, Block<T>[] points, Block<T> value)
    {
        scratch.Geodesic.Connect(points[0], points[1]);
        penalty.Evaluate(scratch.Geodesic.Length, value);
        value.Scale(weight);
    }

    [MethodImpl(Jit.Kernel)]
    private void ProxOfFreeEnds(Batch<T> batch, Field isHeld, Block<T>[] points, double lambda, double stretch)
    {
        (Block<T> held, Block<T> arrivals) = (scratch.Held, scratch.Arrivals);
        batch.Load(isHeld, held.Slice(0), 0);
        batch.Load(isHeld, held.Slice(1), 1);
        if (held.Slice(0).IsAll(1) && held.Slice(1).IsAll(1))
            return;

        scratch.Geodesic.Connect(points[0], points[1]);
        for (int b = 0; b < Block<T>.Bundles; b++)
            scratch.Lambda[b] = (2 - held[0, b] - held[1, b]) * (lambda * weight);
        penalty.Shrink(scratch.Geodesic.Length, scratch.Lambda, scratch.Fraction);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T move = scratch.Fraction[b] * stretch / T.Max(1, 2 - held[0, b] - held[1, b]);
            arrivals[0, b] = move * (1 - held[0, b]);
            arrivals[1, b] = 1 - move;
            scratch.Free[b] = T.Equal(held[1, b], 0);
        }

        scratch.Geodesic.PointAt(arrivals.Slice(0), points[0]);
        scratch.Geodesic.PointAt(arrivals.Slice(1), scratch.Point);
        points[1].CopyWhere(scratch.Free, scratch.Point);
    }
}
