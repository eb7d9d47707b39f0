using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The geometry of one manifold, on blocks of points. An instance belongs to one thread.
/// Tangent vectors are given in orthonormal coordinates, so algorithms add and measure them as plain vectors.
/// </summary>
internal abstract class Manifold<T>(Workspace<T> workspace) where T : unmanaged, ILanes<T>
{
    private Geodesic<T>? mirror;
    private Block<T> twice;

    public Workspace<T> Workspace { get; } = workspace;

    /// <summary>Any valid point. It stands in the lanes that hold no voxel.</summary>
    public abstract IReadOnlyList<double> Origin { get; }

    public abstract int TangentSize { get; }

    /// <summary>√−κ for the lowest sectional curvature κ, or 0 if none is negative.</summary>
    public virtual double Hyperbolicity => 0;

    /// <summary>Into how many parts of different curvature the directions across a geodesic fall; 0 if the manifold is flat.</summary>
    public virtual int CurvedDirections => 0;

    public int PointSize => Origin.Count;

    public Block<T> NewPoints() => Workspace.Block(PointSize);

    public Block<T> NewTangents() => Workspace.Block(TangentSize);

    public abstract Geodesic<T> NewGeodesic();

    /// <summary>Replaces x by its mirror image in the centre c: γ(x, c; 2) = exp_c(−log_c x).</summary>
    public virtual void Reflect(Block<T> centre, Block<T> points)
    {
        if (mirror is null)
        {
            mirror = NewGeodesic();
            twice = Workspace.Block();
            twice.Fill(2);
        }
        mirror.Connect(points, centre);
        mirror.PointAt(twice, points);
    }
}
