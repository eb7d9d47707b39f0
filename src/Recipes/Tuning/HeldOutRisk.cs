using Tessera.Solvers;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Tuning;

/// <summary>
/// Cross-validation for a fit: in each of two trials every voxel leaves out a few of its signals, and is scored on
/// predicting them.
/// </summary>
internal sealed class HeldOutRisk : IRisk
{
    private const int OneIn = 12;

    private readonly NumberList gradients;
    private readonly double[] signals;
    private readonly int count;

    public HeldOutRisk(NumberList gradients, Patch sample)
    {
        (this.gradients, signals, count) = (gradients, sample.Signals, gradients.Values.Length / 3);
        Patch Trial(int trial)
        {
            (double[] kept, VoxelRandom random, int period) =
                ([.. signals], new VoxelRandom(0, Int3.Zero), Math.Min(OneIn, count));
            for (int voxel = 0; voxel < kept.Length; voxel += count + 1)
            {
                for (int k = ((int)(random.Uniform() * period) + trial) % period; k < count; k += period)
                    kept[voxel + 1 + k] = TensorFit.Missing;
            }

            return sample with { Signals = kept, Points = TensorFit.Start(gradients, kept) };
        }

        Inputs = [Trial(0), Trial(1)];
    }

    /// <summary>Signals are in units of their median, so this does not depend on the scanner.</summary>
    public double LikelyAlpha => 0.04;

    public Patch[] Inputs { get; }

    public double Of(double[][] results)
    {
        double risk = 0;
        for (int trial = 0; trial < results.Length; trial++)
        {
            for (int i = 0; i < signals.Length; i++)
            {
                (int voxel, int k) = Math.DivRem(i, count + 1);
                if (Inputs[trial].Signals[i] != TensorFit.Missing)
                    continue;
                double[] design = TensorFit.DesignRow(gradients.Values.AsSpan(3 * k - 3));
                double predicted = signals[i - k] * TensorFit.Attenuation(design, results[trial].AsSpan(6 * voxel));
                risk += Math.Pow(predicted - signals[i], 2);
            }
        }

        return risk;
    }
}
