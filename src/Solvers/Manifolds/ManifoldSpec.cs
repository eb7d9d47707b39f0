using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Solvers.Manifolds;

/// <summary>The geometries, and the coordinates that a point has in each. Several kinds of file share one.</summary>
internal enum ManifoldKind
{
    /// <summary>
    /// n×n tensors, as the upper triangle row by row. For n = 2 the coordinates are those of the isometric product H²×ℝ:
    /// (xy/yy, √det/yy, ln(det)/√2).
    /// </summary>
    Spd,

    /// <summary>n numbers.</summary>
    Euclidean,

    /// <summary>An angle in [−π, π].</summary>
    Circle,

    /// <summary>ℝ²×S¹: lightness, chroma, and a hue in [−π, π] or <see cref="ManifoldSpec.NoHue"/>.</summary>
    Cylinder,

    /// <summary>A unit vector of n numbers.</summary>
    Sphere,

    /// <summary>The same, where v and −v are one point.</summary>
    Axis,

    /// <summary>A unit quaternion of either sign. The distance is the angle of rotation.</summary>
    Rotation,

    /// <summary>Hyperbolic n-space of curvature −1, as the upper half-space: n numbers, the last of them positive.</summary>
    Hyperbolic,

    /// <summary>The half-plane with curvature −½, which is the Fisher metric in the coordinates (μ/√2, σ).</summary>
    Gaussian,

    /// <summary>A user's; n is the number of its <see cref="ManifoldRegistration"/>.</summary>
    Custom,
}

/// <summary>Names a manifold in a form that can be sent to other processes.</summary>
/// <param name="Kind">The family.</param>
/// <param name="Size">The n of <see cref="ManifoldKind"/>; for the kinds without one, the number of coordinates.</param>
internal sealed record ManifoldSpec(ManifoldKind Kind, int Size)
{
    /// <summary>The hue of a grey. It is at distance zero from every hue.</summary>
    public const double NoHue = 8;

    /// <summary>Whether the manifold is simply connected with no positive curvature. Then every model here is convex.</summary>
    public bool IsHadamard => Kind is ManifoldKind.Spd or ManifoldKind.Euclidean or ManifoldKind.Hyperbolic or ManifoldKind.Gaussian;

    /// <summary>Numbers per point.</summary>
    public int Coordinates => Custom?.Coordinates ?? (Kind == ManifoldKind.Spd ? Size * (Size + 1) / 2 : Size);

    public int Dimension => Custom?.Dimension ?? (Kind is ManifoldKind.Sphere or ManifoldKind.Axis or ManifoldKind.Rotation ? Size - 1 : Coordinates);

    private IManifold? Custom => Kind == ManifoldKind.Custom ? ManifoldRegistration.Of(this).Geometry : null;

    public Manifold<T> Create<T>(Workspace<T> workspace) where T : unmanaged, ILanes<T> => Kind switch
    {
        ManifoldKind.Spd when Size == 2 => new Product<T>(new HalfSpace<T>(workspace, 2, Elementary.Sqrt2), new Flat<T>(workspace, 1, FlatKind.Straight)),
        ManifoldKind.Spd when Size == 3 => new Spd3<T>(workspace),
        ManifoldKind.Spd => new SpdAnySize<T>(workspace, Size),
        ManifoldKind.Euclidean => new Flat<T>(workspace, Size, FlatKind.Straight),
        ManifoldKind.Circle => new Flat<T>(workspace, 1, FlatKind.Angle),
        ManifoldKind.Cylinder => new Flat<T>(workspace, 3, FlatKind.Hue),
        ManifoldKind.Sphere => new Sphere<T>(workspace, Size, radius: 1, signless: false),
        ManifoldKind.Axis => new Sphere<T>(workspace, Size, radius: 1, signless: true),
        ManifoldKind.Rotation => new Sphere<T>(workspace, 4, radius: 2, signless: true),
        ManifoldKind.Hyperbolic => new HalfSpace<T>(workspace, Size, radius: 1),
        ManifoldKind.Gaussian => new HalfSpace<T>(workspace, 2, Elementary.Sqrt2),
        ManifoldKind.Custom => new CustomManifold<T>(workspace, ManifoldRegistration.Of(this)),
        _ => throw new InvalidOperationException($"There is no manifold {Kind}."),
    };
}
