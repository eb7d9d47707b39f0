using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds.Tensors;

/// <summary>
/// For <see cref="FactoredTensors{T}"/>. With B = L⁻¹K and B·Bᵀ = Q·diag(λ)·Qᵀ, curvature acts only on the three directions
/// qᵢqⱼᵀ + qⱼqᵢᵀ, each with s = ln(λᵢ/λⱼ)/2.
/// </summary>
internal sealed class TensorArm<T>(Workspace<T> space) : MeanArm<T> where T : unmanaged, ILanes<T>
{
    private const double Sqrt2 = Elementary.Sqrt2;

    // What an adjoint needs: Q, its transport to the end, and s/sinh s.
    private const int Axes = 0, Carried = 9, Ratios = 18, Rows = 21;

    private readonly Eigen3<T> eigen = new(space);
    private readonly Block<T> relative = space.Block(6), spare = space.Block(6), logs = space.Block(3), roots = space.Block(3);
    private readonly Block<T> ratios = space.Block(3), excess = space.Block(3), directions = space.Block(18), last = space.Block(Rows);
    private readonly List<Block<T>> kept = [];
    private Block<T> centre;

    public override void Depart(Block<T> mean) => centre = mean;

    /// <summary>The Hessian is I + Σ (s·coth s − 1)·w·wᵀ over those directions w.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Add(Block<T> point, Block<T> weight, Block<T> step, NormalEquations<T> hessian, Block<T> bend)
    {
        Connect(point);
        Matrix3<T>.Compose(eigen.Vectors, logs, spare);
        Matrix3<T>.ScaleOffDiagonal(spare, Sqrt2);
        step.Add(spare, weight);
        (Block<T> q, Block<T> r) = (eigen.Vectors, roots);
        for (int pair = 0; pair < 3; pair++)
        {
            (int i, int j, Block<T> w) = (pair / 2, pair == 0 ? 1 : 2, directions.Slice(6 * pair, 6));
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                Vector3<T> u = Vector3<T>.Load(q, 3 * i, b), v = Vector3<T>.Load(q, 3 * j, b);
                (w[0, b], w[3, b], w[5, b]) = (u.X * v.X * Sqrt2, u.Y * v.Y * Sqrt2, u.Z * v.Z * Sqrt2);
                (w[1, b], w[2, b], w[4, b]) = (T.Fma(u.X, v.Y, u.Y * v.X), T.Fma(u.X, v.Z, u.Z * v.X), T.Fma(u.Y, v.Z, u.Z * v.Y));
                T cosh = T.Fma(r[i, b], r[i, b], r[j, b] * r[j, b]) / (2 * r[i, b] * r[j, b]);
                excess[pair, b] = T.Fma(ratios[pair, b], cosh, -1) * weight[b];
            }
        }

        hessian.AddThreeRows(directions, excess, weight);
    }

    public override void PullBack(Block<T> point, Block<T> eta, Block<T> gradient)
    {
        Connect(point);
        Save(last);
        Apply(last, eta, gradient);
    }

    public override void Keep(int number)
    {
        if (number == kept.Count)
            kept.Add(space.Block(Rows));
        Save(kept[number]);
    }

    public override void PullBackKept(int number, Block<T> point, Block<T> eta, Block<T> gradient) => Apply(kept[number], eta, gradient);

    [MethodImpl(Jit.Kernel)]
    private static void Apply(Block<T> saved, Block<T> eta, Block<T> gradient)
    {
        Matrix3<T>.Rotate(saved.Slice(Axes, 9), inverse: true, eta);
        eta.Slice(1).Scale(saved.Slice(Ratios));
        eta.Slice(2).Scale(saved.Slice(Ratios + 1));
        eta.Slice(4).Scale(saved.Slice(Ratios + 2));
        Matrix3<T>.Rotate(saved.Slice(Carried, 9), inverse: false, eta);
        gradient.Add(eta);
    }

    [MethodImpl(Jit.Kernel)]
    private void Save(Block<T> saved)
    {
        (Block<T> f, Block<T> q, Block<T> v, Block<T> r) = (relative, eigen.Vectors, saved.Slice(Carried, 9), roots);
        saved.Slice(Axes, 9).CopyFrom(q);
        saved.Slice(Ratios, 3).CopyFrom(ratios);
        for (int k = 0; k < 3; k++)
            for (int b = 0; b < Block<T>.Bundles; b++)
                FactoredTensors<T>.CarryAxis(f, q, k, 1 / r[k, b], v, b);
    }

    /// <summary>s/sinh s. For a small s the difference of the roots has lost its digits, and the series takes over.</summary>
    [MethodImpl(Jit.Inline)]
    private static T Ratio(T logGap, T first, T second)
    {
        T square = 0.25 * logGap * logGap;
        T series = T.Fma(T.Fma(T.Fma(square, -31.0 / 15120, 7.0 / 360), square, -1.0 / 6), square, 1);
        return T.Select(T.Less(square, T.IsSingle ? 0.1 : 1e-3), series, logGap * first * second / ((first - second) * (first + second)));
    }

    [MethodImpl(Jit.Kernel)]
    private void Connect(Block<T> point)
    {
        FactoredTensors<T>.Relate(centre, point, relative);
        FactoredTensors<T>.Square(relative, spare);
        eigen.Decompose(spare);
        (Block<T> values, Block<T> l, Block<T> r) = (eigen.Values, logs, roots);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T floor = T.Max(values[0, b], T.Max(values[1, b], values[2, b])) * Limits<T>.Roundoff;
            for (int k = 0; k < 3; k++)
                r[k, b] = T.Sqrt(l[k, b] = T.Max(floor, values[k, b]));
        }

        Elementary.Log(l);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            ratios[0, b] = Ratio(l[0, b] - l[1, b], r[0, b], r[1, b]);
            ratios[1, b] = Ratio(l[0, b] - l[2, b], r[0, b], r[2, b]);
            ratios[2, b] = Ratio(l[1, b] - l[2, b], r[1, b], r[2, b]);
        }
    }
}
