using MathNet.Numerics;
using MathNet.Numerics.Statistics;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Diffusion;

/// <summary>Finds what the fit of each voxel needs to know about the whole scan, mostly from a sample.</summary>
internal static class FitCalibration
{
    private const double MedianOfHalfNormal = 0.6745;

    /// <summary>
    /// The images are real parts if they have this share of the negative signals that Gaussian noise would give.
    /// Interpolation makes some magnitudes negative too, but far fewer.
    /// </summary>
    private const double ShareOfNegatives = 0.4;

    /// <summary>
    /// In real parts, half the signals of air are negative. This share of such voxels is evidence too.
    /// </summary>
    private const double ShareOfNegativeAir = 0.05;

    /// <summary>A given noise is warned of if the residuals differ from it by more than this factor.</summary>
    private const double SuspectNoise = 2.5;

    public static FitFindings Of(Scan scan)
    {
        var tissue = new Tissue(scan);
        double unit = SignalRange.UnitNear(tissue.TypicalSignal);
        SliceFault[] faults = SliceFaults.Of(scan, tissue, unit);
        (TissueSample sample, List<double[]> unmasked) = Workers.Both(
            () => new TissueSample(scan, new UsableSignals(scan, unit, faults), tissue.Threshold),
            () => VoxelSampler.DrawStrips(scan.Array with { Mask = null }, VoxelCodec.HasData),
            scan.Array.File.Context.Threads);
        (RobustFit fit, double[] residuals) = ChooseNoiseModel(scan.Design, unit, sample.Signals, unmasked);
        double seen = fit.Noise.Sigma;
        double[] correlations =
            seen > 0 ? sample.Correlations(residuals, seen) : TensorNoise.White(0, 0).Correlations;
        if (GivenNoise(scan, sample, seen) is { } given)
            fit = new RobustFit(scan.Design, fit.Noise with { Sigma = given }, unit) { TrustsSigma = true };
        if (fit.Noise is { HasFloor: true, Sigma: > 0 }
            && HighFloor.WarningFor(scan, fit, sample, unmasked) is { } warning)
            scan.Warnings.Add(warning);

        double[][] voxels = SoundFits(fit, sample.Signals);
        double Median(Func<double[], double> part) => ArrayStatistics.MedianInplace([.. voxels.Select(part)]);
        double diffusivity = Median(voxel => SymmetricTensor.Of(voxel).MeanDiffusivity);
        if (!(diffusivity > 0))
        {
            throw new InputException(
                $"The signal in {scan.Array.File.Path} does not fall with b as tensors would have it.\n" +
                $"Check that the table is this scan's, and give {Setting.Mask.Mention()} if most of it is background.");
        }

        var ofTensors = new TensorNoise(
            Median(voxel => voxel[RobustFit.SizeDeviation]), Median(voxel => voxel[RobustFit.Deviation]), correlations);
        return new FitFindings(faults, fit.Noise, unit, diffusivity, fit.Noise.Sigma > 0 ? ofTensors : null);
    }

    /// <summary>The results of the voxels whose fit does not fail.</summary>
    private static double[][] SoundFits(RobustFit fit, double[] signals)
    {
        using var rows = VoxelRows.Of(signals, fit.Design.Images, 1 / fit.Unit);
        (var results, List<double[]> sound) = (new float[rows.Voxels * RobustFit.Width], []);
        fit.Run(rows, sigmas: [], results);
        for (int first = 0; first < results.Length; first += RobustFit.Width)
        {
            if (!float.IsNaN(results[first + RobustFit.Deviation]))
                sound.Add(Array.ConvertAll(results[first..(first + RobustFit.Width)], number => (double)number));
        }

        return [.. sound];
    }

    /// <summary>Tells real parts from magnitudes by their negative signals, in the tissue or in the air.</summary>
    private static (RobustFit, double[]) ChooseNoiseModel(
        LogSignalDesign design, double unit, double[] tissue, List<double[]> unmasked)
    {
        int negatives = Negatives(tissue);
        bool hasNegativeAir = unmasked.Count(voxel => 3 * Negatives(voxel) > voxel.Length)
            > ShareOfNegativeAir * unmasked.Count;
        if (negatives > 0 || hasNegativeAir)
        {
            (RobustFit real, double[] residuals) = FindNoise(design, unit, tissue, hasFloor: false);
            if (hasNegativeAir || negatives >= ShareOfNegatives * ExpectedNegatives(tissue, real))
                return (real, residuals);
        }

        return FindNoise(design, unit, tissue, hasFloor: true);
    }

    /// <summary>
    /// Measures σ by the median residual, and returns the fit under it with the residuals. The fit depends on σ in
    /// turn, so that is done a few times. σ stays 0 if the scan has no image to spare.
    /// </summary>
    private static (RobustFit, double[]) FindNoise(
        LogSignalDesign design, double unit, double[] signals, bool hasFloor)
    {
        // A clean scan keeps a little noise, below which signals are raised.
        double least = 1e-6 * MedianMagnitude(signals);
        (var fit, double[] residuals) = (new RobustFit(design, new SignalNoise(0, hasFloor), unit), []);
        for (int round = 0; round < 3; round++)
        {
            residuals = fit.Residuals(signals);
            double sigma = Math.Max(MedianMagnitude(residuals) / MedianOfHalfNormal, least);
            fit = new RobustFit(design, new SignalNoise(double.IsNaN(sigma) ? 0 : sigma, hasFloor), unit);
        }

        return (fit, residuals);
    }

    private static int Negatives(double[] signals)
    {
        int count = 0;
        foreach (double signal in signals)
            count += signal < 0 ? 1 : 0;
        return count;
    }

    /// <summary>Under Gaussian noise, a signal is negative with the probability Φ(−A/σ).</summary>
    private static double ExpectedNegatives(double[] signals, RobustFit fit) => fit.Amplitudes(signals)
        .Where(amplitude => amplitude < 6 * fit.Noise.Sigma)
        .Sum(amplitude => SpecialFunctions.Erfc(amplitude / fit.Noise.Sigma / Math.Sqrt(2)) / 2);

    /// <summary>The typical value of the noise that the user has given, or null.</summary>
    private static double? GivenNoise(Scan scan, TissueSample sample, double seen)
    {
        if (scan.Options.Noise is not { } text)
            return null;
        double given = scan.Options.NoiseLevel ?? Statistics.Median(
            sample.ValuesOf(box => scan.Channels.Read(Channel.GivenNoise, box)).Where(ImageOptions.IsNoiseLevel));
        if (double.IsNaN(given))
        {
            throw new InputException(
                $"{Setting.Noise.Mention(text)} has no positive value in the tissue. " +
                "Give the noise's standard deviation, in the unit of the signal.");
        }

        if (seen > 0 && Math.Max(given / seen, seen / given) > SuspectNoise)
        {
            scan.Warnings.Add(
                $"{Setting.Noise.Mention(text)} gives a noise of {given:g3}, but the fit's residuals show {seen:g3}. " +
                "Check that it is this scan's standard deviation, in the unit of the signal.");
        }

        return given;
    }

    /// <summary>Returns NaN if no value is finite.</summary>
    private static double MedianMagnitude(double[] values)
    {
        (var sizes, int count) = (new double[values.Length], 0);
        foreach (double value in values)
        {
            if (double.IsFinite(value))
                sizes[count++] = Math.Abs(value);
        }

        return ArrayStatistics.MedianInplace(sizes[..count]);
    }
}
