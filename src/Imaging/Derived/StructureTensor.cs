using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>
/// J = G_ρ ∗ (∇f_σ·∇f_σᵀ), with forward differences, Gaussians cut at three deviations, and mirrored borders.
/// Section 8.2 of the paper cited at <see cref="GaussianEstimate"/>.
/// </summary>
internal static class StructureTensor
{
    public static ComputedImage Of(ArrayFile grey, double sigma, double rho)
    {
        int rank = grey.Info.Shape.AsSpan().TrimEnd(1).Length;
        if (rank is not (2 or 3) || grey.Info.Type.IsComplex)
            throw new InputException(
                $"{grey.Path} has the shape {grey.Info.ShapeText}, and is no grey image.\nGive one real number per voxel, on two or three axes.");
        return ComputedImage.OnGridOf(grey, rank, [rank, rank], box =>
        {
            // What is mirrored at the margin's rim never reaches the box.
            Box wide = box.Grow((Radius(sigma) + 1 + Radius(rho)) * Int3.One).Intersect(Box.Of(grey.Info.GridSize(rank)));
            double[] smooth = Blur(grey.Read(rank, wide), wide, sigma);
            double[][] gradient = [.. Enumerable.Range(0, rank).Select(axis => Filter(smooth, wide, axis, [0, -1, 1]))];
            var tensors = new double[box.Volume * rank * rank];
            for (int entry = 0; entry < rank * rank; entry++)
            {
                double[] plane = Blur([.. gradient[entry / rank].Zip(gradient[entry % rank], (a, b) => a * b)], wide, rho);
                foreach (Int3 position in box)
                    tensors[box.IndexOf(position) * rank * rank + entry] = plane[wide.IndexOf(position)];
            }

            return tensors;
        });
    }

    private static int Radius(double deviation) => (int)Math.Ceiling(3 * deviation);

    private static double[] Blur(double[] values, Box box, double deviation)
    {
        int radius = Radius(deviation);
        double[] bell = [.. Enumerable.Range(-radius, 2 * radius + 1).Select(x => x == 0 ? 1 : Math.Exp(-0.5 * x * x / (deviation * deviation)))];
        double total = bell.Sum();
        double[] taps = [.. bell.Select(tap => tap / total)];
        return Enumerable.Range(0, 3).Where(axis => box.Size[axis] > 1).Aggregate(values, (current, axis) => Filter(current, box, axis, taps));
    }

    private static double[] Filter(double[] values, Box box, int axis, double[] taps)
    {
        var result = new double[values.Length];
        int length = box.Size[axis], stride = box.Distance(Int3.Unit(axis));
        for (int index = 0; index < values.Length; index++)
        {
            int place = index / stride % length;
            for (int tap = 0; tap < taps.Length; tap++)
            {
                int source = ((place + tap - taps.Length / 2) % (2 * length) + 2 * length) % (2 * length);
                result[index] += taps[tap] * values[index + (Math.Min(source, 2 * length - 1 - source) - place) * stride];
            }
        }

        return result;
    }
}
