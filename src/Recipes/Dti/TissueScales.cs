using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Dti;

/// <summary>What is typical of the tissue's tensors. Every constant of the recipe is relative to this.</summary>
/// <param name="Diffusivity">Their median MD.</param>
/// <param name="Noise">Their noise.</param>
internal sealed record TissueScales(double Diffusivity, TensorNoise Noise)
{
    /// <summary>Fluid is five times as large as living tissue, and twenty times as large as fixed tissue.</summary>
    private const double SizeRange = 30;

    /// <summary>If neither a fit nor the user has told the noise, these differences show it.</summary>
    public TensorDifferences? Differences { get; init; }

    /// <summary>The share of the tensors that are larger than <see cref="LargestSize"/>.</summary>
    public double GiantShare { get; init; }

    /// <summary>A tensor that is larger than this counts as damaged.</summary>
    public double LargestSize => Diffusivity * SizeRange;

    /// <summary>
    /// A tensor that is smaller than this is a filling for background, and says nothing of the noise.
    /// </summary>
    public double SmallestSize => Diffusivity / SizeRange;
}
