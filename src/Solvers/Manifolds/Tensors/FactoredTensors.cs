using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>
/// Positive definite 3×3 tensors X = L·Lᵀ, held as their Cholesky factors. Rounding moves those by the root of the
/// condition number and not by the number itself, and no sweep has to factor anything.
/// </summary>
internal sealed record FactoredTensorSpec() : ManifoldSpec(6)
{
    public override bool IsHadamard => true;

    public override Manifold<T> Create<T>(Workspace<T> workspace) => new FactoredTensors<T>(workspace);

    public override void Pack<T>(Block<T> points) => FactoredTensors<T>.Factor(points);

    public override void Unpack<T>(Block<T> points) => FactoredTensors<T>.Square(points, points);
}

/// <summary>A point is l00, l10, l20, l11, l21, l22. Tangent vectors are those of <see cref="Spd3{T}"/>.</summary>
internal sealed class FactoredTensors<T>(Workspace<T> workspace) : Manifold<T>(workspace) where T : unmanaged, ILanes<T>
{
    /// <summary>A factor further from 1 than this has a square that is near the ends of a float's range.</summary>
    private const double Range = 1e12;

    public override IReadOnlyList<double> Origin { get; } = [1, 0, 0, 1, 0, 1];

    public override int TangentSize => 6;

    public override double Hyperbolicity => 1 / Elementary.Sqrt2;

    public override int CurvedDirections => 3;

    /// <summary>X = L·Lᵀ, which may take the place of L.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Square(Block<T> l, Block<T> x)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T xx = l[0, b], yx = l[1, b], zx = l[2, b], yy = l[3, b], zy = l[4, b], zz = l[5, b];
            x[0, b] = xx * xx;
            x[1, b] = xx * yx;
            x[2, b] = xx * zx;
            x[3, b] = T.Fma(yx, yx, yy * yy);
            x[4, b] = T.Fma(yx, zx, yy * zy);
            x[5, b] = T.Fma(zx, zx, T.Fma(zy, zy, zz * zz));
        }
    }

    /// <summary>B = L⁻¹K, in the order of a factor.</summary>
    [MethodImpl(Jit.Kernel)]
    public static void Relate(Block<T> l, Block<T> k, Block<T> f)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T second = 1 / l[3, b], third = 1 / l[5, b], xx = f[0, b] = k[0, b] / l[0, b], yy = f[3, b] = k[3, b] * second;
            T yx = f[1, b] = T.Fma(-l[1, b], xx, k[1, b]) * second;
            f[2, b] = T.Fma(-l[4, b], yx, T.Fma(-l[2, b], xx, k[2, b])) * third;
            f[4, b] = T.Fma(-l[4, b], yy, k[4, b]) * third;
            f[5, b] = k[5, b] * third;
        }
    }

    /// <summary>An eigenvector q of B·Bᵀ, transported to K's frame: Bᵀq over its singular value.</summary>
    [MethodImpl(Jit.Inline)]
    public static void CarryAxis(Block<T> f, Block<T> q, int k, T reciprocal, Block<T> carried, int b)
    {
        T first = q[3 * k, b], second = q[3 * k + 1, b], third = q[3 * k + 2, b];
        carried[3 * k, b] = Matrix3<T>.Dot(f[0, b], f[1, b], f[2, b], first, second, third) * reciprocal;
        carried[3 * k + 1, b] = T.Fma(f[3, b], second, f[4, b] * third) * reciprocal;
        carried[3 * k + 2, b] = f[5, b] * third * reciprocal;
    }

    /// <summary>Replaces X by L.</summary>
    public static unsafe void Factor(Block<T> points)
    {
        T* room = stackalloc T[Cholesky3<T>.Rows * Block<T>.Bundles];
        var factor = new Block<T>(room, Cholesky3<T>.Rows);
        Cholesky3<T>.Factor(points, factor);
        points.CopyFrom(factor);
    }

    public override Geodesic<T> NewGeodesic() => new Path(this, new Spd3<T>(Workspace).NewGeodesic());

    public override Chart<T> NewChart() => new TensorChart<T>(Workspace);

    public override Interpolation<T> NewInterpolation(double t) =>
        t == 0.5 ? new TensorMidpoint<T>(Workspace) : t == 2 ? new TensorReflection<T>(Workspace) : base.NewInterpolation(t);

    public override MeanArm<T> NewMeanArm() => new TensorArm<T>(Workspace);

    /// <summary>The entries of |L⁻¹|·|L|.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Grain(Block<T> points, Block<T> grain)
    {
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T xx = points[0, b], yy = points[3, b], zz = points[5, b];
            T first = T.Abs(points[1, b]) / yy, second = T.Abs(points[4, b]) / zz, third = T.Abs(points[2, b]) / zz;
            T smallest = T.Min(xx, T.Min(yy, zz)), largest = T.Max(xx, T.Max(yy, zz));
            grain[b] = 2 * (2 + first + second + third + first * second) + (1 / smallest + largest) * (1 / Range);
        }
    }

    /// <summary>That of the tensors themselves.</summary>
    private sealed class Path(FactoredTensors<T> manifold, Geodesic<T> inner) : Geodesic<T>(manifold)
    {
        private readonly Block<T> tensor = manifold.NewPoints();

        public override void Depart(Block<T> from)
        {
            base.Depart(from);
            inner.Depart(Squared(from));
        }

        public override void PrepareTransport(Block<T> end, double fraction = 1) => inner.PrepareTransport(Squared(end), fraction);

        public override void Curvatures(Block<T> curvatures) => inner.Curvatures(curvatures);

        public override void Weigh(Block<T> tangent, Block<T> weights, double flat) => inner.Weigh(tangent, weights, flat);

        public override void CarryToEnd(Block<T> tangent) => inner.CarryToEnd(tangent);

        public override void CarryToStart(Block<T> tangent) => inner.CarryToStart(tangent);

        protected override void Aim(Block<T> end)
        {
            inner.Connect(Squared(end));
            Length.CopyFrom(inner.Length);
        }

        protected override void Launch(Block<T> velocity) => inner.Shoot(velocity);

        protected override void Evaluate(Block<T> fraction, Block<T> point)
        {
            inner.PointAt(fraction, point);
            Factor(point);
        }

        protected override void Differentiate(Block<T> velocity) => inner.Velocity(velocity);

        private Block<T> Squared(Block<T> factors)
        {
            Square(factors, tensor);
            return tensor;
        }
    }
}
