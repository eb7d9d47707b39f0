using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

internal enum WaveletScheme
{
    Linear,
    DeslauriersDubuc,
}

/// <summary>The voxels that one step of a wavelet transform predicts, each from coarser ones at some offsets along one axis.</summary>
internal sealed record WaveletBand(Lattice Voxels, Int3[] Offsets, double[][] WeightsByPresence, double Weight);

/// <summary>
/// An interpolatory wavelet transform: section 6 of Holler and Weinmann, "Non-smooth variational regularization for processing
/// manifold-valued data". Each level thins out one axis after another. Where a border or a mask takes points away, the prediction is the
/// polynomial through those that are left, so any size works and the details of an evenly spaced geodesic still vanish.
/// </summary>
internal sealed record Wavelet(WaveletScheme Scheme = WaveletScheme.DeslauriersDubuc, int Levels = Wavelet.DefaultLevels, NumberList? Weights = null)
{
    public const int DefaultLevels = 4, MostLevels = 12;

    /// <summary>Coarse points by their distance, in half steps of the coarse grid.</summary>
    private static readonly int[] Places = [-1, 1, -3, 3];

    /// <summary>From the coarsest to the finest. An axis stops when fewer than two points would be left on it.</summary>
    public List<WaveletBand> Bands(Int3 size, out Int3 coarsePitch)
    {
        List<WaveletBand> bands = [];
        coarsePitch = Int3.One;
        double[][] weights = [.. Enumerable.Range(0, 1 << Places.Length).Select(Lagrange)];
        for (int step = 0; step < 3 * Levels; step++)
        {
            (int axis, int half) = (step % 3, coarsePitch[step % 3]);
            if (2 * half >= size[axis])
                continue;
            coarsePitch = coarsePitch.With(axis, 2 * half);
            Int3[] offsets = [.. Places.Select(place => place * half * Int3.Unit(axis))];
            bands.Insert(0, new WaveletBand(new Lattice(half * Int3.Unit(axis), coarsePitch), offsets, weights, Weights?.Values[step / 3] ?? 1));
        }

        return bands;
    }

    /// <summary>The weights at 0 of the polynomial through the places whose bits are set; for the linear scheme, through the nearest two.</summary>
    private double[] Lagrange(int present)
    {
        int[] used = [.. Places.Where((_, bit) => (present >> bit & 1) == 1).Take(Scheme == WaveletScheme.Linear ? 2 : 4)];
        return [.. Places.Select(
            place => used.Contains(place) ? used.Where(other => other != place).Aggregate(1.0, (product, other) => product * other / (other - place)) : 0)];
    }
}
