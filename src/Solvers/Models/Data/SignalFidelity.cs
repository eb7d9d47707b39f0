using System.Runtime.CompilerServices;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// ½·Σₖ eₖ² with eₖ = S₀·exp(−gₖᵀDgₖ) − Sₖ, taken by one Gauss–Newton step. With D = LLᵀ and h = Lᵀg, a move V changes the
/// exponent by −⟨hhᵀ, V⟩, so row k of the Jacobian J is −S₀·exp(−‖h‖²)·hhᵀ. The centres are the factors L.
/// </summary>
internal sealed class SignalFidelity<T> : Fidelity<T> where T : unmanaged, ILanes<T>
{
    /// <summary>
    /// A spike that no tensor can explain would ask for a move that overflows. Tissue never moves this far.
    /// </summary>
    private const double LongestMove = 6;

    private readonly double[] gradients;
    private readonly Field field;
    private readonly NormalEquations<T> equations;
    private readonly Block<T> signals, h, row, attenuation, error, squares, ridge, shortening;

    /// <summary>−Jᵀe, and a copy of JᵀJ that outlasts a solve.</summary>
    private readonly Block<T> pull, curvature;

    public SignalFidelity(NumberList gradients, Workspace<T> space, StageGraph graph)
    {
        (this.gradients, equations) = (gradients.Values, new NormalEquations<T>(space, 6));
        field = graph.DeclareChannel(Channel.Signals, width: 1 + gradients.Values.Length / 3);
        (signals, h, row) = (space.Block(field.Rows), space.Block(3), space.Block(6));
        (pull, curvature) = (space.Block(6), space.Block(equations.Matrix.Rows));
        (attenuation, error) = (space.Block(), space.Block());
        (squares, ridge, shortening) = (space.Block(), space.Block(), space.Block());
    }

    public override void AddEnergy(Batch<T> batch, Block<T> centre, Block<T> energy)
    {
        Linearise(batch, centre, weight: default);
        energy.Add(squares, 0.5);
    }

    /// <summary>Builds JᵀJ, Jᵀe and Σe².</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Linearise(Batch<T> batch, Block<T> centre, Block<T> weight)
    {
        batch.Load(field, signals);
        equations.Clear();
        squares.Fill(0);
        pull.Fill(0);
        for (int k = 1; k < field.Rows; k++)
        {
            Attenuate(centre, gradients.AsSpan(3 * k - 3, 3));
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T counts = T.Less(signals[k, b], TensorFit.Missing), s = attenuation[b] * signals[0, b] & counts;
                T x = h[0, b], y = h[1, b], z = h[2, b], across = s * Elementary.Sqrt2;
                (row[0, b], row[3, b], row[5, b]) = (s * x * x, s * y * y, s * z * z);
                (row[1, b], row[2, b], row[4, b]) = (across * x * y, across * x * z, across * y * z);
                error[b] = s - signals[k, b] & counts;
                squares[b] = T.Fma(error[b], error[b], squares[b]);
            }

            equations.AddRow(row);
            pull.Add(row, error);
        }
    }

    /// <summary>v = (JᵀJ + I/τ)⁻¹·(g − Jᵀe).</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Descend(Block<T> tau, Block<T> force)
    {
        force.Add(pull);
        for (int b = 0; b < Block<T>.Bundles; b++)
            ridge[b] = 1 / tau[b];
        equations.Solve(ridge, force);
        for (int b = 0; b < Block<T>.Bundles; b++)
            shortening[b] = T.Min(1, LongestMove / T.Sqrt(force.Dot(force, b)));
        force.Scale(shortening);
    }

    /// <summary>With r = g − Jᵀe, the gain is ½·rᵀ(JᵀJ)⁻¹r. The ridge ‖r‖/reach keeps the move within reach.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void Measure(Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap)
    {
        energy.Add(squares, 0.5);
        force.Add(pull);
        for (int b = 0; b < Block<T>.Bundles; b++)
            ridge[b] = T.Sqrt(force.Dot(force, b)) / reach[b] + Limits<T>.LeastLength;
        curvature.CopyFrom(equations.Matrix);
        equations.Factor(ridge);
        equations.Whiten(force);
        equations.Matrix.CopyFrom(curvature);
        for (int b = 0; b < Block<T>.Bundles; b++)
            gap[b] = T.Fma(force.Dot(force, b), 0.5, gap[b]);
    }

    /// <summary>h = Lᵀg and exp(−‖h‖²).</summary>
    [MethodImpl(Jit.Kernel)]
    private void Attenuate(Block<T> l, ReadOnlySpan<double> g)
    {
        (T x, T y, T z) = (g[0], g[1], g[2]);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            h[0, b] = T.Fma(l[0, b], x, T.Fma(l[1, b], y, l[2, b] * z));
            h[1, b] = T.Fma(l[3, b], y, l[4, b] * z);
            h[2, b] = l[5, b] * z;
            attenuation[b] = -h.Dot(h, b);
        }

        Elementary.Exp(attenuation);
    }
}
