using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Dti;

/// <summary>
/// Reads tensors with their <see cref="Channel.Deviations"/> and their <see cref="Channel.Noise"/>. Those come from the
/// fit if it had residuals, and else from the user, or from a map of the tensors' differences.
/// </summary>
internal sealed class NoisyTensors
{
    /// <summary>
    /// Where diffusion is fast the weighted signals are weak. So the logarithm of the deviation is taken to grow by
    /// this much for each multiple of the tissue's MD, up to that of fluid.
    /// </summary>
    private const double GrowthWithSize = 0.1, MostExcessOfSize = 2;

    private const int VoxelsPerPiece = 1 << 15;

    private readonly IRestorable input;
    private readonly TissueScales tissue;
    private readonly NoiseMap? map;

    public NoisyTensors(IRestorable input, TissueScales tissue)
    {
        (this.input, this.tissue) = (input, tissue);
        if (tissue is { Differences: not null, Noise.OfAnisotropy: > 0 and var typical })
        {
            var pieces = Tiling.OfAbout(input.Size, VoxelsPerPiece);
            map = new NoiseMap(pieces, typical, TensorBasis.AnisotropicDimensions, SquaredDifferences);
        }
    }

    public Patch Read(Box box)
    {
        Patch patch = input.ReadMeasured(box);
        if (input.TensorNoise is not null)
            return patch;

        (double typical, double[] given) = (tissue.Noise.OfAnisotropy, patch[Channel.GivenNoise]);
        double[] mapped = map?.At(VoxelList.OfKnown(patch)) ?? [], perSigma = patch[Channel.Deviations];
        (var noise, var deviations) = (new double[patch.Points.Length / 6], new double[patch.Points.Length / 3]);
        for (int i = 0; i < noise.Length; i++)
        {
            double deviation = given.Length > 0 && ImageOptions.IsNoiseLevel(given[i]) ? given[i] : typical;
            if (mapped.Length > 0)
                deviation = DeviationOf(SymmetricTensor.Of(patch.Points.AsSpan(6 * i)), mapped[i]);
            deviations[2 * i] = typical > 0 ? deviation * tissue.Noise.OfSize / typical : 0;
            deviations[2 * i + 1] = deviation;

            // A fit without residuals still knows how its tensors' noise follows from the signal's.
            noise[i] = perSigma.Length > 0 ? deviation / perSigma[2 * i + 1] : deviation;
        }

        return patch.With(Channel.Deviations, deviations).With(Channel.Noise, noise);
    }

    /// <summary>
    /// A dark voxel is far noisier than the smooth map says. Only a negative eigenvalue gives that away, and it is
    /// taken to lie about one deviation below zero. A tensor that is more negative than the tissue is large keeps the
    /// map's deviation, and so counts as damaged.
    /// </summary>
    private double DeviationOf(SymmetricTensor tensor, double mapped)
    {
        double excess = Math.Clamp(tensor.MeanDiffusivity / tissue.Diffusivity - 1, 0, MostExcessOfSize);
        double expected = mapped * Math.Exp(GrowthWithSize * excess);
        for (double deviation = expected; deviation < tissue.Diffusivity; deviation *= 1.5)
        {
            if (tensor.PlusIdentity(1.5 * deviation).IsSound())
                return deviation;
        }

        return expected;
    }

    private (VoxelList, double[]) SquaredDifferences(Box box)
    {
        (int[] axes, double share, _) = tissue.Differences!;
        (double least, double most) = (tissue.SmallestSize, tissue.LargestSize);
        Box around = box.Grow(Int3.One).Intersect(Box.Of(input.Size));
        double[] all = TensorDifferences.MeanSquares(
            input.ReadMeasured(around), axes, tensor => tensor.Size is var size && size >= least && size <= most);
        (var positions, var squares, int count) = (new Int3[box.Volume], new double[box.Volume], 0);
        foreach (Int3 position in box)
            (positions[count], squares[count++]) = (position, share * share * all[around.IndexOf(position)]);
        return (new VoxelList(box, positions, count), squares);
    }
}
