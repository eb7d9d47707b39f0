using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>
/// J = G_ρ ∗ (∇f_σ·∇f_σᵀ), with forward differences, Gaussians cut at three deviations, and mirrored borders.
/// Lengths count in the shortest step of the grid, so that directions are those of space whatever the spacing.
/// Section 8.2 of the paper cited at <see cref="GaussianEstimate"/>.
/// </summary>
internal static class StructureTensor
{
    public static ComputedImage Of(ArrayFile grey, double[] spacing, double sigma, double rho)
    {
        int rank = grey.Info.Shape.AsSpan().TrimEnd(1).Length;
        if (rank is not (2 or 3) || grey.Info.Type.IsComplex)
            throw new InputException(
                $"{grey.Path} has the shape {grey.Info.ShapeText}, and is no grey image.\nGive one real number per voxel, on two or three axes.");
        double[] steps = [.. spacing.Select(step => step / spacing[..rank].Min())];
        int margin = Radius(sigma) + 1 + Radius(rho);
        double[] Compute(Box box)
        {
            // What is mirrored at the margin's rim never reaches the box.
            Box wide = box.Grow(margin * Int3.One).Intersect(Box.Of(grey.Info.GridSize(rank)));
            double[] smooth = grey.Read(rank, wide), spare = new double[smooth.Length];
            Blur(ref smooth, ref spare, wide, sigma, steps);
            double[][] gradient =
            [
                .. Enumerable.Range(0, rank).Select(axis =>
                    Filter(smooth, wide, axis, [0, -1 / steps[axis], 1 / steps[axis]], new double[smooth.Length])),
            ];
            var tensors = new double[box.Volume * rank * rank];
            for (int row = 0; row < rank; row++)
            {
                for (int column = row; column < rank; column++)
                {
                    for (int i = 0; i < smooth.Length; i++)
                        smooth[i] = gradient[row][i] * gradient[column][i];
                    Blur(ref smooth, ref spare, wide, rho, steps);
                    int first = -rank * rank;
                    foreach (Int3 position in box)
                        tensors[(first += rank * rank) + row * rank + column] = tensors[first + column * rank + row] = smooth[wide.IndexOf(position)];
                }
            }

            return tensors;
        }

        return ComputedImage.OnGridOf(grey, rank, [rank, rank], Compute) with
        {
            VoxelsAtOnce = (long)Math.Clamp(Math.Pow(5 * margin, rank), 1 << 18, 1 << 20),
        };
    }

    private static int Radius(double deviation) => (int)Math.Ceiling(3 * deviation);

    private static void Blur(ref double[] values, ref double[] spare, Box box, double deviation, double[] steps)
    {
        foreach (int axis in Enumerable.Range(0, 3).Where(axis => box.Size[axis] > 1))
            (values, spare) = (Filter(values, box, axis, Gaussian(deviation / steps[axis]), spare), values);
    }

    private static double[] Gaussian(double deviation)
    {
        int radius = Radius(deviation);
        double[] bell = [.. Enumerable.Range(-radius, 2 * radius + 1).Select(x => x == 0 ? 1 : Math.Exp(-0.5 * x * x / (deviation * deviation)))];
        double total = bell.Sum();
        return [.. bell.Select(tap => tap / total)];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Filter(double[] values, Box box, int axis, double[] taps, double[] result)
    {
        (int length, int stride, int radius) = (box.Size[axis], box.Distance(Int3.Unit(axis)), taps.Length / 2);
        int Mirrored(int place) => (place % (2 * length) + 2 * length) % (2 * length) is var turned && turned < length ? turned : 2 * length - 1 - turned;

        // The lines that lie side by side are taken together, with their mirrored ends.
        var padded = new double[(length + 2 * radius) * stride];
        for (int start = 0, size = length * stride; start < values.Length; start += size)
        {
            Array.Copy(values, start, padded, radius * stride, size);
            for (int place = 1; place <= radius; place++)
            {
                Array.Copy(values, start + Mirrored(-place) * stride, padded, (radius - place) * stride, stride);
                Array.Copy(values, start + Mirrored(length - 1 + place) * stride, padded, size + (radius + place - 1) * stride, stride);
            }

            int i = 0;
            for (; i + Vector<double>.Count <= size; i += Vector<double>.Count)
            {
                Vector<double> sum = Vector<double>.Zero;
                for (int tap = 0; tap < taps.Length; tap++)
                    sum += taps[tap] * new Vector<double>(padded, i + tap * stride);
                sum.CopyTo(result, start + i);
            }

            for (; i < size; i++)
            {
                result[start + i] = 0;
                for (int tap = 0; tap < taps.Length; tap++)
                    result[start + i] += taps[tap] * padded[i + tap * stride];
            }
        }

        return result;
    }
}
