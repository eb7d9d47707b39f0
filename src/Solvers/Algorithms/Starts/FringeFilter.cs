using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Goldstein and Werner, "Radar interferogram filtering for geophysical applications": the spectrum of each patch is
/// weighted by the fourth power of its own smoothed magnitude, and the patches are blended. They lie on a lattice in the whole
/// image's coordinates, and are added in raster order, so a voxel's result does not depend on the box asked for.
/// </summary>
internal sealed class FringeFilter
{
    private const int Width = PatchTransform.Width, Pitch = Width / 2;

    private readonly Box patch;
    private readonly Int3 pitch;
    private readonly int[] strides;
    private readonly PatchTransform transform;
    private readonly double[] window, gains, smoothed;
    private readonly int rowAxis;

    /// <param name="grid">Axes of one voxel do not count.</param>
    public FringeFilter(Int3 grid)
    {
        Int3 used = grid.UsedAxes();
        (patch, pitch) = (Box.Of(Int3.One + (Width - 1) * used), Int3.One + (Pitch - 1) * used);
        strides = [.. Enumerable.Range(0, 3).Where(axis => used[axis] > 0).Select(axis => patch.Distance(Int3.Unit(axis)))];
        (transform, gains, smoothed) = (new PatchTransform(strides.Length), new double[patch.Volume], new double[patch.Volume]);
        rowAxis = grid.RowAxis();
        double Tent(int index, int stride) => 1 - Math.Abs(index / stride % Width - (Width - 1) / 2.0) / Pitch;
        window = [.. Enumerable.Range(0, gains.Length).Select(i => strides.Aggregate(1.0, (product, stride) => product * Tent(i, stride)))];
    }

    /// <summary>How far from a voxel its result reads.</summary>
    public Int3 Reach => patch.Size - Int3.One;

    /// <summary>The patches that overlap a box, in raster order.</summary>
    public IEnumerable<Box> Patches(Box box)
    {
        // One pitch ahead, so that no position is negative.
        Int3 lead = patch.Size - pitch;
        foreach (Int3 place in new Box(box.Start / pitch, (box.End - Int3.One + lead) / pitch + Int3.One))
            yield return patch.Shift(place * pitch - lead);
    }

    /// <summary>Adds one patch's part to the result. Both arrays hold a box that contains it.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Add(Box place, Box held, Complex[] signal, Complex[] result)
    {
        (Box starts, int length, int i) = (place.RowStarts(rowAxis), patch.Size[rowAxis], 0);
        (double[] real, double[] imaginary) = (transform.Real, transform.Imaginary);
        foreach (Int3 start in starts)
        {
            foreach (Complex value in signal.AsSpan(held.IndexOf(start), length))
                (real[i], imaginary[i++]) = (value.Real, value.Imaginary);
        }

        transform.Forward();
        if (!Weigh())
            return;
        transform.Forward();
        (real, imaginary, i) = (transform.Real, transform.Imaginary, 0);
        foreach (Int3 start in starts)
        {
            foreach (ref Complex sum in result.AsSpan(held.IndexOf(start), length))
                sum += new Complex(real[i] * window[i], -imaginary[i] * window[i++]);
        }
    }

    /// <summary>It also conjugates, so that the forward transform then serves as the inverse. False if the patch is empty.</summary>
    [MethodImpl(Jit.Kernel)]
    private bool Weigh()
    {
        (double[] real, double[] imaginary, double[] gain, double[] next) = (transform.Real, transform.Imaginary, gains, smoothed);
        for (int i = 0; i < gain.Length; i++)
            gain[i] = Math.Sqrt(real[i] * real[i] + imaginary[i] * imaginary[i]);
        foreach (int stride in strides)
        {
            int along = (Width - 1) * stride;
            for (int i = 0; i < gain.Length; i++)
                next[i] = gain[i] + gain[i & ~along | i - stride & along] + gain[i & ~along | i + stride & along];
            (gain, next) = (next, gain);
        }

        double largest = 0;
        foreach (double value in gain)
            largest = value > largest ? value : largest;
        double scale = 1 / largest;
        for (int i = 0; i < gain.Length; i++)
        {
            double square = gain[i] * scale * (gain[i] * scale);
            (real[i], imaginary[i]) = (real[i] * (square * square), -imaginary[i] * (square * square));
        }

        return largest > 0;
    }
}
