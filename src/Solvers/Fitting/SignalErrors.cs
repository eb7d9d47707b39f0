using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Singles256;

namespace Tessera.Solvers.Fitting;

/// <summary>How far given tensors are from explaining a scan's signals.</summary>
internal static class SignalErrors
{
    /// <summary>
    /// For each voxel, the root mean square of Sₖ − S₀·exp(−gₖᵀDgₖ) over the signals that are not NaN.
    /// </summary>
    /// <param name="design">The <see cref="TensorFit.DesignRow"/> of each image.</param>
    /// <param name="unknowns">For one voxel after another, the six entries of D and then ln S₀.</param>
    /// <param name="signals">A row for each image.</param>
    [MethodImpl(Jit.Kernel)]
    public static double[] RootMeanSquares(DesignMatrix design, double[] unknowns, VoxelRows signals)
    {
        const int Width = LogSignalDesign.Unknowns;
        var space = new Workspace<Wide>(Width + signals.Rows + 2);
        (Block<Wide> model, Block<Wide> logs) = (space.Block(Width), space.Block(signals.Rows));
        (Block<Wide> squares, Block<Wide> counts) = (space.Block(), space.Block());
        var errors = new double[signals.Voxels];
        for (int first = 0; first < errors.Length; first += Block<Wide>.Width)
        {
            int lanes = Math.Min(Block<Wide>.Width, errors.Length - first);
            model.Gather(unknowns.AsSpan(first * Width, lanes * Width));
            design.Multiply(model, logs, Block<Wide>.Bundles);
            squares.Fill(0);
            counts.Fill(0);
            for (int k = 0; k < signals.Rows; k++)
            {
                Span<Wide> measured = signals.Vectors<Wide>(k)[(first / Wide.Count)..];
                for (int b = 0; b * Wide.Count < lanes; b++)
                {
                    Wide isThere = Wide.Equal(measured[b], measured[b]);
                    Wide error = Wide.Abs(isThere & (measured[b] - SignalRange.Amplitude(logs[k, b])));
                    error = Wide.Min(SignalRange.Largest, error);
                    squares[b] = Wide.Fma(error, error, squares[b]);
                    counts[b] += isThere & 1;
                }
            }

            for (int lane = 0; lane < lanes; lane++)
                errors[first + lane] = Math.Sqrt(squares.Get(0, lane) / Math.Max(1, counts.Get(0, lane)));
        }

        GC.KeepAlive(space);
        return errors;
    }
}
