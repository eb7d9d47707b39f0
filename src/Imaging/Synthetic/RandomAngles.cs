using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Synthetic;

/// <summary>The distance of a draw from its centre, exactly, for the isotropic distributions of concentration κ > 0.</summary>
internal static class RandomAngles
{
    /// <summary>κ·cos θ = κ − 2κ·sin²(θ/2).</summary>
    public static double VonMises(double kappa, ref VoxelRandom random) => 2 * Bingham(2, 2 * kappa, ref random);

    /// <summary>κ·tr R = 3κ − 4κ·sin²(θ/2), and unit quaternions carry the Haar measure.</summary>
    public static double MatrixFisher(double kappa, ref VoxelRandom random) => 2 * Bingham(4, 4 * kappa, ref random);

    /// <summary>On S², 1 − cos θ = 2·sin²(θ/2) is exponential with rate κ, cut off at 2.</summary>
    public static double VonMisesFisher(double kappa, ref VoxelRandom random)
    {
        double drop = -Math.Log(1 + (1 - random.Uniform()) * double.ExpM1(-2 * kappa)) / kappa;
        return 2 * Math.Asin(Math.Sqrt(Math.Clamp(drop / 2, 0, 1)));
    }

    /// <summary>
    /// The angle φ from the first axis of a unit vector in ℝ^q with density ∝ exp(−t), t = λ·sin²φ. It is drawn by rejection from an angular
    /// Gaussian, as exp(−t)·(1 + 2t/b)^(q/2) is largest at t = (q − b)/2. The root of 1/b + (q − 1)/(b + 2λ) = 1 rejects least.
    /// </summary>
    private static double Bingham(int q, double lambda, ref VoxelRandom random)
    {
        double excess = 2 * lambda - q, b = 4 * lambda / (excess + Math.Sqrt(excess * excess + 8 * lambda));
        while (true)
        {
            double first = Math.Abs(random.Gaussian()), rest = 0;
            for (int i = 1; i < q; i++)
                rest += Math.Pow(random.Gaussian(), 2) / (1 + 2 * lambda / b);
            double t = lambda * rest / (rest + first * first);
            if (Math.Log(random.Uniform()) <= (q - b) / 2 - t + q / 2.0 * Math.Log((b + 2 * t) / q))
                return Math.Atan2(Math.Sqrt(rest), first);
        }
    }
}
