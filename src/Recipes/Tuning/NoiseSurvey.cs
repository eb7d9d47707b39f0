using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Recipes.Tuning;

/// <summary>A sample of an image, its outliers and its noise, and what the user should know about them.</summary>
internal sealed record NoiseSurvey(Outliers Outliers, NoiseLevel Noise, IReadOnlyList<string> Warnings)
{
    /// <summary>With fewer voxels, the noise level is uncertain by more than a tenth.</summary>
    private const int FewestVoxels = 100;

    /// <summary>The survey and the trials that follow it hold this many copies of the sample's points.</summary>
    private const int Copies = 24;

    /// <summary>The allowance for a process covers samples up to this size, with their copies.</summary>
    private const long UsualBytes = 30_000_000;

    /// <exception cref="InputException">The sample does not fit in the memory.</exception>
    public static NoiseSurvey Of(Problem problem, IImageSource image, long memory, CancellationToken cancellation)
    {
        void Require(long voxels)
        {
            long bytes = Copies * Math.Min(voxels, image.Size.Volume) * problem.Manifold.Coordinates * sizeof(double);
            if (bytes > UsualBytes)
                MemoryLimit.Require(memory, bytes - UsualBytes, "choosing alpha", $"give {Setting.Alpha.Mention()}");
        }

        Require(Sample.Voxels(problem.Manifold.Coordinates));
        Patch sample = Sample.Of(image, problem.Manifold.Coordinates);
        NoiseSurvey survey = Of(problem, sample, cancellation);
        if (!survey.Noise.Correlation.IsSuspected || sample.Box == Box.Of(image.Size))
            return survey;
        Require(Sample.LargeVoxels(problem.Manifold.Coordinates));
        NoiseSurvey wide = Of(problem, Sample.OfLargeBlocks(image, problem.Manifold.Coordinates), cancellation);
        return wide.Noise.Correlation.Sigma is null && survey.Noise.Correlation.Sigma is null ? survey : wide;
    }

    private static NoiseSurvey Of(Problem problem, Patch sample, CancellationToken cancellation)
    {
        sample = problem.Manifold.IsSignless ? WithAlignedSigns(sample, problem.Manifold) : sample;
        var outliers = Outliers.Of(problem, sample, cancellation);
        SpentBuffers.ReclaimIfDue();
        var noise = new NoiseLevel(outliers.Mended, problem.Manifold, outliers.Marks, !problem.Model.Data.IsPointwise);
        return new NoiseSurvey(outliers, noise, [.. Doubts(outliers, noise, Outliers.IsRobust(problem.Model))]);
    }

    private static IEnumerable<string> Doubts(Outliers outliers, NoiseLevel noise, bool isRobust)
    {
        if (noise is { Sigma: > 0, MeasuredVoxels: < FewestVoxels })
            yield return $"Only {noise.MeasuredVoxels} voxels show the noise, so alpha is a rough guess.";
        if (noise.Correlation.Sigma is { } sigma)
        {
            yield return $"The noise is correlated between neighbours, with a deviation of {sigma:g2}, and alpha "
                + "allows for that. If that grain is texture, give a smaller alpha.";
        }

        if (noise.Correlation.IsAllGrain)
            yield return "The image is mostly a fine grain, taken for texture. If it is noise, give a larger alpha.";
        if (outliers.AreMany && !isRobust)
        {
            yield return $"About {100 * outliers.Share:f0} % of the voxels look like outliers. "
                + "If they are, the data term l1 removes them better.";
        }
    }

    /// <summary>
    /// Replaces each point by whichever of v and −v is nearer to the neighbours before it, so that their tangents can
    /// be compared.
    /// </summary>
    private static Patch WithAlignedSigns(Patch sample, ManifoldSpec manifold)
    {
        var stencils = new Stencils(sample, manifold);
        (double[] points, int width) = ([.. sample.Points], manifold.Coordinates);
        ILookup<int, int> earlier = Enumerable.Range(0, 3)
            .Select(axis => stencils.Rows(axis, 2))
            .SelectMany(ends => ends[0].Zip(ends[1]))
            .ToLookup(edge => edge.Second, edge => edge.First);
        for (int voxel = 0; voxel < stencils.Places.Length; voxel++)
        {
            double Dot(int other) =>
                Enumerable.Range(0, width).Sum(k => points[voxel * width + k] * points[other * width + k]);
            double sign = earlier[voxel].Sum(Dot) < 0 ? -1 : 1;
            foreach (ref double coordinate in points.AsSpan(voxel * width, width))
                coordinate *= sign;
        }

        return sample with { Points = points };
    }
}
