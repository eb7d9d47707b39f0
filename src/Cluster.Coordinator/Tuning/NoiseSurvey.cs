using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Tuning;

/// <summary>A sample of an image, its outliers and its noise, and what the user should know about them.</summary>
internal sealed record NoiseSurvey(Outliers Outliers, NoiseLevel Noise, IReadOnlyList<string> Warnings)
{
    /// <summary>With fewer voxels, the noise level is uncertain by more than a tenth.</summary>
    private const int FewestVoxels = 100;

    public static NoiseSurvey Of(Problem problem, IImageSource image, CancellationToken cancellation)
    {
        Patch sample = Sample.Of(image, problem.Manifold.Coordinates);
        NoiseSurvey survey = Of(problem, sample, cancellation);
        if (!survey.Noise.Correlation.IsSuspected || sample.Box == Box.Of(image.Size))
            return survey;
        NoiseSurvey wide = Of(problem, Sample.OfLargeBlocks(image, problem.Manifold.Coordinates), cancellation);
        return wide.Noise.Correlation.Sigma is null && survey.Noise.Correlation.Sigma is null ? survey : wide;
    }

    private static NoiseSurvey Of(Problem problem, Patch sample, CancellationToken cancellation)
    {
        var outliers = Outliers.Of(problem, sample, cancellation);
        var noise = new NoiseLevel(outliers.Mended, problem.Manifold, outliers.Marks);
        List<string> warnings = [];
        if (noise is { Sigma: > 0, MeasuredVoxels: < FewestVoxels })
            warnings.Add($"Only {noise.MeasuredVoxels} voxels show the noise, so alpha is a rough guess. Check the result.");
        if (noise.Correlation.Sigma is { } sigma)
        {
            warnings.Add(
                $"The noise is correlated between neighbours, with a deviation of {sigma:g2}, and alpha allows for that. "
                + "If that grain is texture, give a smaller alpha.");
        }

        if (noise.Correlation.IsAllGrain)
            warnings.Add("The image is mostly a fine grain, which was taken for texture. If it is noise, give a larger alpha.");
        if (outliers.AreMany && !Outliers.IsRobust(problem.Model))
            warnings.Add($"About {100 * outliers.Share:f0} % of the voxels are outliers. The data term l1 removes them better.");
        return new NoiseSurvey(outliers, noise, warnings);
    }
}
