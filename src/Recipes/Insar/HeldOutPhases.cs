using Tessera.Recipes.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes.Insar;

/// <summary>
/// Cross-validation for phases. Each trial takes the weight from a lattice of small squares, and is scored by weight·(1
/// − cos) on how well it predicts their middles. Radar images are oversampled, so a pixel's neighbours share its noise,
/// and would make the least smoothing look best if they were left in.
/// </summary>
internal sealed class HeldOutPhases : IRisk
{
    private const int Trials = 4, Fewest = 1000;

    /// <summary>
    /// The gap between the sample's blocks, which keeps the start's filter from mixing their fringes.
    /// </summary>
    private const int Gap = 15;

    /// <summary>
    /// The squares reach as far as the noise is correlated by more than this, up to the widest margin.
    /// </summary>
    private const double Correlated = 0.1, WidestMargin = 4;

    private readonly Patch sample;
    private readonly Int3[] places;
    private readonly (Int3 Offset, double Weight)[] taps;
    private readonly Int3 used;
    private readonly int margin = 1;

    public HeldOutPhases(Problem problem, IImageSource image, CancellationToken cancellation)
    {
        sample = Sample.OfLargeBlocks(image, coordinates: 1, Gap);
        if (sample.Weights.Length == 0)
            sample = sample with { Weights = [.. sample.Points.Select(_ => 1.0)] };
        places = [.. Enumerable.Range(0, sample.Kinds.Length).Select(sample.Box.PositionOf).Where(IsKnown)];
        taps = problem.Model.Data is BlurredData { Operator: Convolution blur } ? blur.Taps() : [(Int3.Zero, 1)];
        used = image.Size.UsedAxes();
        LikelyAlpha = 0.23 * sample.Weights.DefaultIfEmpty().Average();

        Problem pilot = problem with { Model = problem.Model.WithAlpha(4 * LikelyAlpha) };
        double[] errors = sample.Spread(Errors(SingleTile.SolveRoughly(pilot, sample, cancellation)), 1);
        while (margin < WidestMargin && Correlation(errors, margin + 1) > Correlated)
            margin++;

        // The pixels that stay in weigh more to make up for the rest, so that the same α suits the whole image.
        double kept = 1 - Math.Pow(0.5, Sample.AxisCount(image.Size));
        double Weight(int trial, double weight, int i) => Distance(places[i], trial) <= margin ? 0 : weight / kept;
        Inputs =
        [
            .. Enumerable.Range(0, Trials).Select(
                trial => sample with { Weights = [.. sample.Weights.Select((weight, i) => Weight(trial, weight, i))] }),
        ];
    }

    public double LikelyAlpha { get; }

    /// <summary>
    /// The search stops at four times the likely α. A stronger one gains a hundredth of a radian on the smoothest
    /// ground, and takes twice as long.
    /// </summary>
    public (int Least, int Most) Doublings => (-6, 2);

    public bool SeesThroughBlur => true;

    public IReadOnlyList<string> Warnings =>
        places.Length < Fewest ? [$"Only {places.Length} phases were at hand, so alpha is a rough guess."]
        : margin > 1
            ? [$"What the smoothing removes is correlated over {margin} pixels, as in a filtered interferogram. "
                + "If that is signal, give a smaller alpha."]
        : [];

    public Patch[] Inputs { get; }

    public double Of(double[][] results)
    {
        double risk = 0;
        for (int trial = 0; trial < results.Length; trial++)
        {
            double[] result = sample.Spread(results[trial], 1);
            for (int i = 0; i < places.Length; i++)
            {
                if (Distance(places[i], trial) == 0)
                    risk += sample.Weights[i] * (1 - Math.Cos(Predict(result, places[i]) - sample.Points[i]));
            }
        }

        return risk;
    }

    /// <summary>
    /// Returns the distance to the middle of the nearest held-out square. The squares are a square's width apart, and
    /// the other trials fill the gaps.
    /// </summary>
    private int Distance(Int3 place, int trial)
    {
        int width = 2 * margin + 1, farthest = 0;
        for (int axis = 0; axis < 3; axis++)
        {
            int shift = width * (trial >> axis % 2 & 1);
            farthest = Math.Max(farthest, used[axis] * Math.Abs((place[axis] + shift) % (2 * width) - margin));
        }

        return farthest;
    }

    private double[] Errors(double[] result)
    {
        double[] spread = sample.Spread(result, 1);
        return [.. places.Select((place, i) => Math.Sin(sample.Points[i] - Predict(spread, place)))];
    }

    /// <summary>Returns the errors' largest correlation at this lag along any axis.</summary>
    private double Correlation(double[] errors, int lag)
    {
        double Product(Int3 place, Int3 other) =>
            IsKnown(other) ? errors[sample.Box.IndexOf(place)] * errors[sample.Box.IndexOf(other)] : 0;
        return Enumerable.Range(0, 3).Max(axis => places.Sum(place => Product(place, place + lag * Int3.Unit(axis))))
            / errors.Sum(error => error * error);
    }

    private bool IsKnown(Int3 place) =>
        sample.Box.Contains(place) && sample.Kinds[sample.Box.IndexOf(place)] == VoxelKind.Known;

    /// <summary>The blur's mean of the phases around, each taken within half a turn of the middle one.</summary>
    private double Predict(double[] result, Int3 place)
    {
        (double middle, double sum, double weights) = (result[sample.Box.IndexOf(place)], 0, 0);
        foreach ((Int3 offset, double weight) in taps)
        {
            if (!IsKnown(place + offset))
                continue;
            sum += weight * Math.IEEERemainder(result[sample.Box.IndexOf(place + offset)] - middle, Math.Tau);
            weights += weight;
        }

        return weights > 0 ? middle + sum / weights : middle;
    }
}
