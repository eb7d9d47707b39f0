using Tessera.Coordinator.Tuning;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Recipes;

/// <summary>
/// Cross-validation for phases: in each of two trials a tenth of the pixels get no weight, and are scored by
/// weight·(1 − cos) on how well the result predicts them. It needs no model of the noise.
/// </summary>
internal sealed class HeldOutPhases : IRisk
{
    private const int OneIn = 10, Wanted = 1 << 16, PixelsPerBlock = 1 << 12, MostVisits = 1024, Fewest = 1000;

    /// <summary>Between blocks, so that the filter of the start does not mix their fringes.</summary>
    private const int Gap = 15;

    private readonly Patch sample;
    private readonly (Int3 Offset, double Weight)[] taps;

    public HeldOutPhases(Problem problem, IImageSource image)
    {
        sample = Blocks(image);
        if (sample.Weights.Length == 0)
            sample = sample with { Weights = [.. sample.Points.Select(_ => 1.0)] };
        taps = problem.Model.Data is BlurredData { Operator: Convolution blur } ? blur.Taps() : [(Int3.Zero, 1)];
        LikelyAlpha = (problem.Model.Data.IsPointwise ? 0.4 : 0.1) * sample.Weights.Average();

        var random = new VoxelRandom(0, Int3.Zero);
        int[] folds = [.. sample.Weights.Select(_ => (int)(random.Uniform() * OneIn))];
        Patch Trial(int fold) => sample with { Weights = [.. sample.Weights.Select((weight, i) => folds[i] == fold ? 0 : weight)] };
        Inputs = [Trial(0), Trial(1)];
    }

    public double LikelyAlpha { get; }

    public (int Least, int Most) Doublings => (-7, 3);

    public IReadOnlyList<string> Warnings => sample.Points.Length < Fewest
        ? [$"Only {sample.Points.Length} phases were at hand to choose alpha by, which is too few to rely on."]
        : [];

    public Patch[] Inputs { get; }

    public double Of(double[][] results)
    {
        double risk = 0;
        for (int trial = 0; trial < results.Length; trial++)
        {
            (double[] result, int known) = (sample.Spread(results[trial], 1), -1);
            foreach (Int3 position in sample.Box)
            {
                if (IsKnown(position) && Inputs[trial].Weights[++known] == 0)
                    risk += sample.Weights[known] * (1 - Math.Cos(Predict(result, position) - sample.Points[known]));
            }
        }

        return risk;
    }

    private static Patch Blocks(IImageSource image)
    {
        if (image.Size.Volume <= Wanted)
            return image.Read(Box.Of(image.Size));
        var tiling = Tiling.OfAbout(image.Size, PixelsPerBlock);
        (List<Patch> blocks, int known, int visits) = ([], 0, 0);
        foreach (Box box in tiling.Scattered().TakeWhile(_ => known < Wanted && (known == 0 || visits++ < MostVisits)))
        {
            if (image.Read(box) is { Points.Length: > 0 } block)
                (blocks, known) = ([.. blocks, block], known + block.Points.Length);
        }

        Int3 spaced = tiling.TileSize + Gap * Int3.Unit(image.Size.X > 1 ? 0 : image.Size.Y > 1 ? 1 : 2);
        return Sample.InARow(blocks, tiling with { TileSize = spaced });
    }

    private bool IsKnown(Int3 position) => sample.Box.Contains(position) && sample.Kinds[sample.Box.IndexOf(position)] == VoxelKind.Known;

    /// <summary>The blur's mean of the phases around, each taken within half a turn of the middle one.</summary>
    private double Predict(double[] result, Int3 position)
    {
        (double middle, double sum, double weights) = (result[sample.Box.IndexOf(position)], 0, 0);
        foreach ((Int3 offset, double weight) in taps.Where(tap => IsKnown(position + tap.Offset)))
        {
            sum += weight * Math.IEEERemainder(result[sample.Box.IndexOf(position + offset)] - middle, Math.Tau);
            weights += weight;
        }

        return weights > 0 ? middle + sum / weights : middle;
    }
}
