using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The discrete Fourier transform of a patch of <see cref="Width"/> values along each axis, in place and unscaled.
/// MathNet's takes its sines anew for each line, and would cost as much as hundreds of iterations.
/// </summary>
internal sealed class PatchTransform(int rank)
{
    public const int Width = 16;

    private static readonly int[] Reversed = [0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15];

    private static readonly Complex[] Roots =
        [.. Enumerable.Range(0, Width / 2).Select(k => Complex.FromPolarCoordinates(1, -Math.Tau * k / Width))];

    private readonly int lines = (int)Math.Pow(Width, rank - 1);
    private double[] spare = new double[(int)Math.Pow(Width, rank)];

    public double[] Real { get; private set; } = new double[(int)Math.Pow(Width, rank)];

    public double[] Imaginary { get; private set; } = new double[(int)Math.Pow(Width, rank)];

    /// <summary>Radix 2 by decimation in frequency, on all lines of the first axis at once. That axis then becomes the last.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Forward()
    {
        for (int axis = 0; axis < rank; axis++)
        {
            for (int half = Width / 2; half > 0; half /= 2)
                for (int first = 0; first < Width; first += 2 * half)
                    for (int k = 0; k < half; k++)
                        Butterflies((first + k) * lines, (first + k + half) * lines, Roots[k * (Width / 2 / half)]);
            Real = Rotated(Real);
            Imaginary = Rotated(Imaginary);
        }
    }

    /// <summary>(a, b) ← (a + b, (a − b)·root) in each line.</summary>
    [MethodImpl(Jit.Inline)]
    private void Butterflies(int a, int b, Complex root)
    {
        (double[] re, double[] im) = (Real, Imaginary);
        if (lines == 1)
        {
            Complex turned = new Complex(re[a] - re[b], im[a] - im[b]) * root;
            (re[a], im[a], re[b], im[b]) = (re[a] + re[b], im[a] + im[b], turned.Real, turned.Imaginary);
            return;
        }

        for (int end = a + lines; a < end; a += Vector<double>.Count, b += Vector<double>.Count)
        {
            Vector<double> ar = new(re, a), ai = new(im, a), br = new(re, b), bi = new(im, b);
            (ar + br).CopyTo(re, a);
            (ai + bi).CopyTo(im, a);
            ((ar - br) * root.Real - (ai - bi) * root.Imaginary).CopyTo(re, b);
            ((ar - br) * root.Imaginary + (ai - bi) * root.Real).CopyTo(im, b);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private double[] Rotated(double[] values)
    {
        double[] result = spare;
        for (int k = 0; k < Width; k++)
        {
            ReadOnlySpan<double> frequency = values.AsSpan(Reversed[k] * lines, lines);
            for (int line = 0; line < frequency.Length; line++)
                result[line * Width + k] = frequency[line];
        }

        spare = values;
        return result;
    }
}
