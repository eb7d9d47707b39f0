using System.Runtime.CompilerServices;
using Tessera.Imaging.Values;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Dti;

/// <summary>
/// The recipe's last step, on <see cref="ShiftedTensors"/>. It applies the <see cref="TextureFilter"/>, keeps the
/// tensors positive definite, and gives each voxel the standard errors of its FA and MD.
/// </summary>
internal sealed record RestoreTexture(TissueScales Tissue) : ResultFilter
{
    private const string AnisotropyError = "FA_error", DiffusivityError = "MD_error";

    /// <summary>No eigenvalue ends below this share of the tensor's trace.</summary>
    private const double LeastOfTrace = 2e-5;

    /// <summary>FA lies between 0 and 1, so it is never less certain than this.</summary>
    private const double LargestAnisotropyError = 0.5;

    public static string[] MapNames => [Channel.Noise, AnisotropyError, DiffusivityError, Channel.Repaired];

    public override int BytesPerVoxel => TextureFilter.NumbersPerVoxel * sizeof(float);

    public override Box Reach(Box box, Int3 grid) => TextureFilter.Reach(box, grid);

    public override Patch Apply(Box box, Patch solved, Patch input)
    {
        Patch result = new TextureFilter(Tissue.Diffusivity, Tissue.Noise).Apply(box, solved, input);
        PositiveTensors.Raise(result.Points, LeastEigenvalue);
        (int count, double[] deviations) = (result.Points.Length / 6, result[Channel.Deviations]);
        (var ofAnisotropy, var ofDiffusivity) = (new double[count], new double[count]);
        double factor = Tissue.Differences?.ErrorFactor ?? 1;
        for (int i = 0; i < count; i++)
        {
            SymmetricTensor tensor = SymmetricTensor.Of(result.Points.AsSpan(6 * i)).PlusIdentity(-Tissue.Diffusivity);
            (double ofSize, double ofLength) = (factor * deviations[2 * i], factor * deviations[2 * i + 1]);
            ofAnisotropy[i] = ErrorOfAnisotropy(tensor, ofSize, ofLength);
            ofDiffusivity[i] = ofSize / TensorBasis.Root3;
        }

        return result.With(AnisotropyError, ofAnisotropy).With(DiffusivityError, ofDiffusivity)
            .With(Channel.Noise, input.ValuesAt(result, Channel.Noise, fallback: 0))
            .With(Channel.Repaired, input.ValuesAt(result, Channel.Repaired, fallback: 1));
    }

    /// <summary>
    /// FA² = 3a²/2(a² + s²), for the size s and the length a of the anisotropic part. Their errors are taken to be
    /// independent, and are passed on to first order.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double ErrorOfAnisotropy(SymmetricTensor tensor, double ofSize, double ofLength)
    {
        double whole = tensor.SquaredNorm, size = tensor.Trace * tensor.Trace / 3 / whole;
        double variance = 1.5 * size * (size * ofLength * ofLength + Math.Max(0, 1 - size) * ofSize * ofSize) / whole;
        return Math.Min(LargestAnisotropyError, Math.Sqrt(variance));
    }

    private double LeastEigenvalue(SymmetricTensor shifted) => Tissue.Diffusivity + Math.Max(
        Remeasurement.LeastOfNoise * Tissue.Noise.OfAnisotropy,
        LeastOfTrace * Math.Max(shifted.Trace - 3 * Tissue.Diffusivity, Tissue.SmallestSize));
}
