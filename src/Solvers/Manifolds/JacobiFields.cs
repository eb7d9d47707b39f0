using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// The adjoint differentials of γ, exp and log along one geodesic. On a symmetric space each scales a vector, in every direction of
/// curvature k = κ·length², by a function of s = √k, and transports it. A negative k turns sin and cos into sinh and cosh.
/// Each method adds its results to the gradients that it is given, and spends η.
/// </summary>
internal sealed class JacobiFields<T>(Manifold<T> manifold, Geodesic<T> geodesic) where T : unmanaged, ILanes<T>
{
    /// <summary>sin s/s vanishes between opposite points, where no differential exists.</summary>
    private const double LeastSinc = 1e-3;

    private readonly Block<T> curvatures = Rows(manifold), sinc = Rows(manifold), cos = Rows(manifold), whole = Rows(manifold);
    private readonly Block<T> copy = manifold.NewTangents();

    /// <summary>After <see cref="HessianWeights"/>: s/sin s.</summary>
    public Block<T> EndWeights => whole;

    /// <summary>From η at the point γ(t): sin((1 − t)s)/sin s to the start, and sin(ts)/sin s to the end.</summary>
    public void OfPoint(double t, Block<T> point, Block<T> end, Block<T> eta, Block<T> atStart, Block<T> atEnd)
    {
        geodesic.PrepareTransport(point, t);
        geodesic.CarryToStart(eta);
        Begin();
        AddAtStart(eta, Ratio(1 - t), 1 - t, atStart);
        AddAtEnd(eta, Ratio(t), t, end, atEnd);
    }

    /// <summary>From η at the start, for log_start(end): −s·cot s to the start, and s/sin s to the end.</summary>
    public void OfLog(Block<T> end, Block<T> eta, Block<T> atStart, Block<T> atEnd)
    {
        Block<T> weights = HessianWeights();
        weights.Scale(-1);
        AddAtStart(eta, weights, -1, atStart);
        AddAtEnd(eta, whole, 1, end, atEnd);
    }

    /// <summary>The second half of <see cref="OfLog"/> alone.</summary>
    public void OfLogAtEnd(Block<T> end, Block<T> eta, Block<T> atEnd)
    {
        Begin();
        AddAtEnd(eta, whole, 1, end, atEnd);
    }

    /// <summary>From η at the end, for exp_start(v): cos s to the start, with v kept parallel, and sin s/s to v.</summary>
    public void OfExp(Block<T> end, Block<T> eta, Block<T> atStart, Block<T> atVelocity)
    {
        geodesic.PrepareTransport(end);
        geodesic.CarryToStart(eta);
        Begin();
        AddAtStart(eta, cos, 1, atStart);
        AddAtStart(eta, sinc, 1, atVelocity);
    }

    /// <summary>
    /// The most by which curvature enlarges the weights of <see cref="OfPoint"/>, roughly: 1/cos(s/2) for a midpoint,
    /// and cosh s for a reflection.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    public void FindStretch(double t, Block<T> stretch)
    {
        geodesic.Curvatures(curvatures);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T k = 0;
            for (int row = 0; row < curvatures.Rows; row++)
                k = T.Max(k, t < 1 ? curvatures[row, b] : -curvatures[row, b]);
            stretch[b] = t < 1
                ? 1 / T.Max(LeastSinc, T.Fma(k, -1 / (Math.PI * Math.PI), 1))
                : T.Fma(T.Fma(T.Fma(k, 1.0 / 720, 1.0 / 24), k, 0.5), k, 1);
        }
    }

    /// <summary>s·cot s: the Hessian of half the squared distance to the end. Its flat weight is 1.</summary>
    [MethodImpl(Jit.Kernel)]
    public Block<T> HessianWeights()
    {
        Begin();
        for (int i = 0; i < cos.Length; i++)
            cos[i] *= whole[i];
        return cos;
    }

    private static Block<T> Rows(Manifold<T> manifold) => manifold.Workspace.Block(manifold.CurvedDirections);

    /// <summary>Leaves s/sin s in <see cref="whole"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Begin()
    {
        geodesic.Curvatures(curvatures);
        Evaluate(1);
        for (int i = 0; i < whole.Length; i++)
            whole[i] = 1 / T.Max(LeastSinc, sinc[i]);
    }

    [MethodImpl(Jit.Kernel)]
    private Block<T> Ratio(double t)
    {
        Evaluate(t);
        for (int i = 0; i < sinc.Length; i++)
            sinc[i] *= whole[i] * t;
        return sinc;
    }

    /// <summary>sin(ts)/(ts) and cos(ts) are power series in k, whatever its sign. They are summed for ts/16, and the angle is doubled four times.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Evaluate(double t)
    {
        for (int i = 0; i < sinc.Length; i++)
        {
            T x = curvatures[i] * (-t * t / 256);
            T s = T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(1.0 / 39916800, x, 1.0 / 362880), x, 1.0 / 5040), x, 1.0 / 120), x, 1.0 / 6), x, 1);
            T c = T.Fma(T.Fma(T.Fma(T.Fma(T.Fma(1.0 / 3628800, x, 1.0 / 40320), x, 1.0 / 720), x, 1.0 / 24), x, 0.5), x, 1);
            for (int doubling = 0; doubling < 4; doubling++)
                (s, c) = (s * c, T.Fma(c + c, c, -1));
            (sinc[i], cos[i]) = (s, c);
        }
    }

    private void AddAtStart(Block<T> eta, Block<T> weights, double flat, Block<T> gradient)
    {
        copy.CopyFrom(eta);
        geodesic.Weigh(copy, weights, flat);
        gradient.Add(copy);
    }

    private void AddAtEnd(Block<T> eta, Block<T> weights, double flat, Block<T> end, Block<T> gradient)
    {
        geodesic.Weigh(eta, weights, flat);
        geodesic.PrepareTransport(end);
        geodesic.CarryToEnd(eta);
        gradient.Add(eta);
    }
}
