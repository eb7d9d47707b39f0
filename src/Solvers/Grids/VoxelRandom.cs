namespace Tessera.Solvers.Grids;

/// <summary>The random numbers of one voxel: a SplitMix64 sequence that depends on the seed and the position alone.</summary>
internal struct VoxelRandom
{
    private ulong state;

    public VoxelRandom(int seed, Int3 position)
    {
        foreach (int part in (ReadOnlySpan<int>)[seed, position.X, position.Y, position.Z])
            state = Next() ^ (uint)part;
    }

    /// <summary>In (0, 1].</summary>
    public double Uniform() => ((Next() >> 11) + 1) / (double)(1UL << 53);

    /// <summary>Standard normal, by Box–Muller.</summary>
    public double Gaussian() => GaussianPair().First;

    /// <summary>The magnitude of a signal with Gaussian noise on its real and imaginary part.</summary>
    public double Rician(double signal, double sigma)
    {
        (double real, double imaginary) = GaussianPair();
        return double.Hypot(signal + sigma * real, sigma * imaginary);
    }

    private (double First, double Second) GaussianPair()
    {
        double radius = Math.Sqrt(-2 * Math.Log(Uniform()));
        (double sin, double cos) = Math.SinCos(2 * Math.PI * Uniform());
        return (radius * cos, radius * sin);
    }

    private ulong Next()
    {
        ulong z = state += 0x9e3779b97f4a7c15;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
        z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
        return z ^ (z >> 31);
    }
}
