using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The geometry of one manifold, on blocks of points. An instance belongs to one thread.
/// Tangent vectors are given in orthonormal coordinates, so algorithms add and measure them as plain vectors.
/// </summary>
internal abstract class Manifold<T>(Workspace<T> workspace) where T : unmanaged, ILanes<T>
{
    private Geodesic<T>? path;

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

    public virtual Chart<T> NewChart() => new GeodesicChart<T>(this);

    public virtual Interpolation<T> NewInterpolation(double t) => new GeodesicInterpolation<T>(this, t);

    public virtual MeanArm<T> NewMeanArm() => new GeodesicArm<T>(this);

    /// <summary>How far rounding can move each point, in units of the roundoff.</summary>
    public virtual void Grain(Block<T> points, Block<T> grain)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
            grain[b] = 2 * T.Sqrt(points.Dot(points, b));
    }

    /// <summary>Makes a tangent vector of a point nearby one of these points. Coordinates in a frame already are.</summary>
    public virtual void Project(Block<T> points, Block<T> tangent)
    {
    }

    /// <summary>Vector k of an orthonormal basis at the points.</summary>
    public virtual void BasisVector(Block<T> points, int k, Block<T> tangent)
    {
        tangent.Fill(0);
        tangent.Slice(k).Fill(1);
    }

    /// <summary>A map that agrees with exp to first order, and may cost less.</summary>
    public virtual void Retract(Block<T> from, Block<T> tangent, Block<T> result)
    {
        path ??= NewGeodesic();
        path.Shoot(from, tangent);
        path.PointAt(1, result);
    }

    /// <summary>Replaces x by its mirror image in the centre c: γ(x, c; 2) = exp_c(−log_c x).</summary>
    public virtual void Reflect(Block<T> centre, Block<T> points)
    {
        path ??= NewGeodesic();
        path.Connect(points, centre);
        path.PointAt(2, points);
    }
}
