using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>
/// For <see cref="FactoredTensors{T}"/>, without exponentials. From L to K, let B = L⁻¹K and M = B·Bᵀ. For any G with
/// G·Gᵀ = Mᵗ, split G = C·U into a lower triangle and a rotation. Then the point is L·C, and U leads from G's frame to its own.
/// </summary>
internal abstract class TensorInterpolation<T>(Workspace<T> space) : Interpolation<T> where T : unmanaged, ILanes<T>
{
    private readonly Block<T> triangle = space.Block(6), same = space.Block();

    /// <summary>B, in the order of a factor.</summary>
    protected Block<T> Relative { get; } = space.Block(6);

    protected Block<T> Square { get; } = space.Block(6);

    /// <summary>G, and then U.</summary>
    protected Block<T> Frame { get; } = space.Block(9);

    [MethodImpl(Jit.Kernel)]
    public override void Find(Block<T> from, Block<T> to, Block<T> point)
    {
        FactoredTensors<T>.Relate(from, to, Relative);
        FactoredTensors<T>.Square(Relative, Square);
        FindRoot();
        Split();
        (Block<T> l, Block<T> c) = (from, triangle);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            point[0, b] = l[0, b] * c[0, b];
            point[1, b] = T.Fma(l[1, b], c[0, b], l[3, b] * c[1, b]);
            point[2, b] = Matrix3<T>.Dot(l[2, b], l[4, b], l[5, b], c[0, b], c[1, b], c[2, b]);
            point[3, b] = l[3, b] * c[3, b];
            point[4, b] = T.Fma(l[4, b], c[3, b], l[5, b] * c[4, b]);
            point[5, b] = l[5, b] * c[5, b];
            same[b] = l.Matches(to, b);
        }

        point.CopyWhere(same, from);
    }

    /// <summary>From <see cref="Square"/> to G.</summary>
    protected abstract void FindRoot();

    /// <summary>Gram–Schmidt on G's rows, which loses half as many digits as factoring G·Gᵀ.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Split()
    {
        (Block<T> g, Block<T> c) = (Frame, triangle);
        for (int row = 0, diagonal = 0; row < 3; diagonal += 3 - row, row++)
        {
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T x = g[row, b], y = g[row + 3, b], z = g[row + 6, b];
                T least = row == 0 ? 0 : T.Abs(c[row, b]) * Limits<T>.Roundoff + Limits<T>.LeastLength;
                T scale = 1 / (c[diagonal, b] = T.Max(least, T.Sqrt(Matrix3<T>.Dot(x, y, z, x, y, z))));
                (g[row, b], g[row + 3, b], g[row + 6, b]) = (x *= scale, y *= scale, z *= scale);
                for (int later = row + 1; later < 3; later++)
                {
                    T along = c[diagonal + later - row, b] = Matrix3<T>.Dot(x, y, z, g[later, b], g[later + 3, b], g[later + 6, b]);
                    g[later, b] -= along * x;
                    g[later + 3, b] -= along * y;
                    g[later + 6, b] -= along * z;
                }
            }
        }
    }
}

/// <summary>t = ½. With M = Q·diag(a⁴)·Qᵀ, G = Q·diag(a).</summary>
internal sealed class TensorMidpoint<T>(Workspace<T> space) : TensorInterpolation<T>(space) where T : unmanaged, ILanes<T>
{
    private readonly Eigen3<T> eigen = new(space);
    private readonly Block<T> copy = space.Block(6);

    public override void FindStretch(Block<T> stretch) => stretch.Fill(1);

    /// <summary>In the eigenvectors' frame, both ends get aᵢaⱼ/(aᵢ² + aⱼ²) of an entry. </summary>
    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> point, Block<T> to, Block<T> eta, Block<T> atFrom, Block<T> atTo)
    {
        (Block<T> a, Block<T> q, Block<T> f, Block<T> v) = (eigen.Values, eigen.Vectors, Relative, Frame);
        Matrix3<T>.Rotate(Frame, inverse: true, eta);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T x = a[0, b], y = a[1, b], z = a[2, b];
            (eta[0, b], eta[3, b], eta[5, b]) = (eta[0, b] * 0.5, eta[3, b] * 0.5, eta[5, b] * 0.5);
            eta[1, b] *= x * y / T.Fma(x, x, y * y);
            eta[2, b] *= x * z / T.Fma(x, x, z * z);
            eta[4, b] *= y * z / T.Fma(y, y, z * z);
            for (int k = 0; k < 3; k++)
                FactoredTensors<T>.CarryAxis(f, q, k, 1 / (a[k, b] * a[k, b]), v, b);
        }

        copy.CopyFrom(eta);
        Matrix3<T>.Rotate(q, inverse: false, copy);
        atFrom.Add(copy);
        Matrix3<T>.Rotate(v, inverse: false, eta);
        atTo.Add(eta);
    }

    [MethodImpl(Jit.Kernel)]
    protected override void FindRoot()
    {
        eigen.Decompose(Square);
        (Block<T> a, Block<T> q, Block<T> g) = (eigen.Values, eigen.Vectors, Frame);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T floor = T.Max(a[0, b], T.Max(a[1, b], a[2, b])) * Limits<T>.Roundoff;
            for (int k = 0; k < 3; k++)
                (Vector3<T>.Load(q, 3 * k, b) * (a[k, b] = T.Sqrt(T.Sqrt(T.Max(floor, a[k, b]))))).Store(g, 3 * k, b);
        }
    }
}

/// <summary>t = 2, with G = M. It needs no eigenvectors.</summary>
internal sealed class TensorReflection<T>(Workspace<T> space) : TensorInterpolation<T>(space) where T : unmanaged, ILanes<T>
{
    private readonly Block<T> inverse = space.Block(6), product = space.Block(9);

    /// <summary>cosh of half the widest gap between M's log-eigenvalues, if the third lies midway: (‖B‖·‖B⁻¹‖ − 1)/2.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void FindStretch(Block<T> stretch)
    {
        (Block<T> f, Block<T> n) = (Relative, inverse);
        for (int b = 0; b < Block<T>.Bundles; b++)
            stretch[b] = T.Fma(T.Sqrt(f.Dot(f, b) * n.Dot(n, b)), 0.5, -0.5);
    }

    /// <summary>With H = Uᵀ·η·U, the start gets −H, and the centre X + Xᵀ with X = Bᵀ·H·B⁻ᵀ.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> point, Block<T> to, Block<T> eta, Block<T> atFrom, Block<T> atTo)
    {
        Matrix3<T>.Rotate(Frame, inverse: true, eta);
        atFrom.Add(eta, -1);
        Matrix3<T>.ScaleOffDiagonal(eta, 1 / Elementary.Sqrt2);
        (Block<T> f, Block<T> n, Block<T> e) = (Relative, inverse, product);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            Vector3<T> x = Vector3<T>.Load(eta, 0, b), y = new(eta[1, b], eta[3, b], eta[4, b]), z = new(eta[2, b], eta[4, b], eta[5, b]);
            (x * n[0, b]).Store(e, 0, b);
            (x * n[1, b]).Plus(y, n[3, b]).Store(e, 3, b);
            (x * n[2, b]).Plus(y, n[4, b]).Plus(z, n[5, b]).Store(e, 6, b);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            var first = Vector3<T>.Load(f, 0, b);
            T yy = f[3, b], zy = f[4, b], zz = f[5, b];
            atTo[0, b] += 2 * first.Dot(Vector3<T>.Load(e, 0, b));
            atTo[1, b] += Elementary.Sqrt2 * (first.Dot(Vector3<T>.Load(e, 3, b)) + T.Fma(yy, e[1, b], zy * e[2, b]));
            atTo[2, b] += Elementary.Sqrt2 * T.Fma(zz, e[2, b], first.Dot(Vector3<T>.Load(e, 6, b)));
            atTo[3, b] += 2 * T.Fma(yy, e[4, b], zy * e[5, b]);
            atTo[4, b] += Elementary.Sqrt2 * Matrix3<T>.Dot(yy, zy, zz, e[7, b], e[8, b], e[5, b]);
            atTo[5, b] += 2 * zz * e[8, b];
        }
    }

    [MethodImpl(Jit.Kernel)]
    protected override void FindRoot()
    {
        Matrix3<T>.Expand(Square, Frame);
        (Block<T> f, Block<T> n) = (Relative, inverse);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T xx = n[0, b] = 1 / f[0, b], yy = n[3, b] = 1 / f[3, b], zz = n[5, b] = 1 / f[5, b];
            T yx = n[1, b] = -f[1, b] * xx * yy;
            n[2, b] = -T.Fma(f[2, b], xx, f[4, b] * yx) * zz;
            n[4, b] = -f[4, b] * yy * zz;
        }
    }
}
