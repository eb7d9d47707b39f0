using System.Numerics;
using System.Runtime.CompilerServices;
using MathNet.Numerics.IntegralTransforms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Goldstein and Werner, "Radar interferogram filtering for geophysical applications": the spectrum of each patch is
/// weighted by the square of its own smoothed magnitude, and the patches are blended. They lie on a lattice in the whole
/// image's coordinates, and are added in raster order, so a voxel's result does not depend on the box asked for.
/// </summary>
internal sealed class FringeFilter
{
    private const int Width = 16, Pitch = Width / 2;

    private readonly Box patch;
    private readonly Int3 pitch;
    private readonly int[] strides;
    private readonly Complex[] values, line = new Complex[Width];
    private readonly double[] window;
    private double[] gains, smoothed;

    /// <param name="grid">Axes of one voxel do not count.</param>
    public FringeFilter(Int3 grid)
    {
        Int3 used = Int3.Min(grid, 2 * Int3.One) - Int3.One;
        (patch, pitch) = (Box.Of(Int3.One + (Width - 1) * used), Int3.One + (Pitch - 1) * used);
        strides = [.. Enumerable.Range(0, 3).Where(axis => used[axis] > 0).Select(axis => patch.Distance(Int3.Unit(axis)))];
        (values, gains, smoothed) = (new Complex[patch.Volume], new double[patch.Volume], new double[patch.Volume]);
        double Tent(int index, int stride) => 1 - Math.Abs(index / stride % Width - (Width - 1) / 2.0) / Pitch;
        window = [.. Enumerable.Range(0, values.Length).Select(i => strides.Aggregate(1.0, (product, stride) => product * Tent(i, stride)))];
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
        int i = 0;
        foreach (Int3 position in place)
            values[i++] = signal[held.IndexOf(position)];
        if (!values.AsSpan().ContainsAnyExcept(Complex.Zero))
            return;
        Transform();
        Weigh();
        Transform();
        i = 0;
        foreach (Int3 position in place)
            result[held.IndexOf(position)] += Complex.Conjugate(values[i]) * window[i++];
    }

    /// <summary>It also conjugates, so that the forward transform then serves as the inverse.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Weigh()
    {
        for (int i = 0; i < values.Length; i++)
            gains[i] = Math.Sqrt(values[i].Real * values[i].Real + values[i].Imaginary * values[i].Imaginary);
        foreach (int stride in strides)
        {
            int along = (Width - 1) * stride;
            for (int i = 0; i < gains.Length; i++)
                smoothed[i] = gains[i] + gains[i & ~along | i - stride & along] + gains[i & ~along | i + stride & along];
            (gains, smoothed) = (smoothed, gains);
        }

        double scale = 1 / gains.Max();
        for (int i = 0; i < values.Length; i++)
            values[i] = Complex.Conjugate(values[i]) * (gains[i] * scale * (gains[i] * scale));
    }

    [MethodImpl(Jit.Kernel)]
    private void Transform()
    {
        foreach (int stride in strides)
        {
            for (int first = 0; first < values.Length; first++)
            {
                if ((first & (Width - 1) * stride) != 0)
                    continue;
                for (int k = 0; k < Width; k++)
                    line[k] = values[first + k * stride];
                Fourier.Forward(line, FourierOptions.NoScaling);
                for (int k = 0; k < Width; k++)
                    values[first + k * stride] = line[k];
            }
        }
    }
}
