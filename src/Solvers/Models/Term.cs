using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>A part of the energy whose summands share no voxel, so that its proximal map treats each group of voxels alone.</summary>
internal abstract class Term<T>(Sites sites) where T : unmanaged, ILanes<T>
{
    public Sites Sites { get; } = sites;

    /// <summary>Moves the members' points along the geodesics to their images under the proximal map of λ times this term.</summary>
    /// <param name="batch">The groups.</param>
    /// <param name="points">One block per member.</param>
    /// <param name="lambda">λ.</param>
    /// <param name="stretch">1 for the proximal map, 2 for the reflection at it.</param>
    public abstract void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1);

    public abstract void Evaluate(Batch<T> batch, Block<T>[] points, Block<T> value);
}

/// <summary>The blocks that terms work in. Terms run one at a time, so they share them and keep the cache warm.</summary>
internal sealed class TermScratch<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    public Geodesic<T> Geodesic { get; } = manifold.NewGeodesic();

    public Block<T> Data { get; } = manifold.NewPoints();

    public Block<T> Lambda { get; } = manifold.Workspace.Block();

    public Block<T> Fraction { get; } = manifold.Workspace.Block();
}

/// <summary>φ(d(uᵢ, fᵢ)) at the known voxels.</summary>
internal sealed class DataTerm<T>(Blueprint blueprint, Penalty<T> penalty, TermScratch<T> scratch)
    : Term<T>(blueprint.Declare(Stencil.Voxels(Anchors.Known))) where T : unmanaged, ILanes<T>
{
    public override void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1)
    {
        scratch.Lambda.Fill(lambda);
        penalty.Shrink(Distance(batch, points[0]), scratch.Lambda, ends: 1, scratch.Fraction);
        scratch.Fraction.Scale(stretch);
        scratch.Geodesic.PointAt(scratch.Fraction, points[0]);
    }

    public override void Evaluate(Batch<T> batch, Block<T>[] points, Block<T> value) => penalty.Evaluate(Distance(batch, points[0]), value);

    public Block<T> Distance(Batch<T> batch, Block<T> point)
    {
        batch.Load(blueprint.Data, scratch.Data);
        scratch.Geodesic.Connect(point, scratch.Data);
        return scratch.Geodesic.Length;
    }
}

/// <summary>weight·φ(d(uᵢ, uⱼ)) on the even or the odd edges of one direction.</summary>
internal sealed class EdgeTerm<T>(Sites edges, double weight, Penalty<T> penalty, TermScratch<T> scratch)
    : Term<T>(edges) where T : unmanaged, ILanes<T>
{
    public override void Prox(Batch<T> batch, Block<T>[] points, double lambda, double stretch = 1)
    {
        Geodesic<T> geodesic = scratch.Geodesic;
        geodesic.Connect(points[0], points[1]);
        scratch.Lambda.Fill(lambda * weight);
        penalty.Shrink(geodesic.Length, scratch.Lambda, ends: 2, scratch.Fraction);
        scratch.Fraction.Scale(stretch);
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
}
