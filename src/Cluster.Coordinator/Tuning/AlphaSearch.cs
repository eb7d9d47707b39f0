using System.Globalization;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Tuning;

/// <summary>An estimate, up to a constant, of the error that is left after restoring a sample.</summary>
internal interface IRisk
{
    /// <summary>Where to begin looking; 0 if the sample shows no noise.</summary>
    double LikelyAlpha { get; }

    /// <summary>The range of the search, in doublings of the likely α. It holds −1 and 0.</summary>
    (int Least, int Most) Doublings => (-9, 8);

    /// <summary>What the user should know about the choice, such as that the sample says too little.</summary>
    IReadOnlyList<string> Warnings => [];

    /// <summary>Variants of the sample, all to be restored.</summary>
    Patch[] Inputs { get; }

    /// <summary>From the points of each variant's known voxels.</summary>
    double Of(double[][] results);
}

/// <summary>An α from the data, and what is doubtful about it.</summary>
internal sealed record AlphaChoice(double Alpha, IReadOnlyList<string> Warnings);

/// <summary>Chooses the α with the least estimated risk on a <see cref="Sample"/>.</summary>
internal static class AlphaSearch
{
    /// <summary>The data cannot tell the error of what a blur has removed, so deconvolution takes this share of the likely α without a search.</summary>
    private const double ShareIfBlurred = 0.5;

    /// <summary>Far rougher than a real run: the risk is flat near its minimum.</summary>
    private static readonly StopRule Rough = new(Iterations: 200, Tolerance: 1e-3);

    /// <summary>
    /// The problem's own α, method and precision are ignored. The answer has two digits, so that giving it as --alpha repeats the run.
    /// </summary>
    public static AlphaChoice Choose(Problem problem, IImageSource image, int threads, CancellationToken cancellation)
    {
        Patch sample = Sample.Of(image, problem.Manifold.Coordinates);
        IRisk risk = problem.Model.Data.SignalGradients is { } gradients
            ? new HeldOutRisk(gradients, sample)
            : new SteinRisk(problem, sample);
        return Choose(problem, risk, threads, cancellation);
    }

    public static AlphaChoice Choose(Problem problem, IRisk risk, int threads, CancellationToken cancellation)
    {
        double Try(int doublings)
        {
            Model model = problem.Model.WithAlpha(Math.ScaleB(risk.LikelyAlpha, doublings));
            Method method = new MethodChoice().Configure(problem.Manifold, model);
            Precision precision = PrecisionRule.Choose(Precision.Auto, method, problem.Manifold, model, Rough);
            Problem trial = problem with { GridSize = risk.Inputs[0].Box.Size, Model = model, Method = method, Precision = precision };
            var results = new double[risk.Inputs.Length][];
            Workers.ForEach(results.Length, threads, i => results[i] = SmallSolve.Run(trial, Rough, risk.Inputs[i], cancellation), cancellation);
            return risk.Of(results);
        }

        // A result that jumps with its data has no derivative for a risk estimate.
        bool isBlurred = !problem.Model.Data.IsPointwise;
        bool searches = risk.LikelyAlpha > 0 && !isBlurred && !problem.Model.Regularizer.Counts;
        double alpha =
            risk.LikelyAlpha * (searches ? Math.Pow(2, Minimise(Try, risk.Doublings)) : isBlurred ? ShareIfBlurred : 1);
        string digits = alpha.ToString("e1", CultureInfo.InvariantCulture);
        return new AlphaChoice(double.Parse(digits, CultureInfo.InvariantCulture), risk.Warnings);
    }

    /// <summary>Walks downhill from 0 in whole steps, and lays a parabola through the lowest three.</summary>
    private static double Minimise(Func<int, double> risk, (int Least, int Most) range)
    {
        (double left, double middle) = (risk(-1), risk(0));
        (int place, int direction, double behind, double here) = left < middle ? (-1, -1, middle, left) : (0, 1, left, middle);
        for (; place > range.Least && place < range.Most; place += direction)
        {
            double ahead = risk(place + direction);
            if (ahead >= here)
                return place + direction * 0.5 * (behind - ahead) / (behind - 2 * here + ahead + double.Epsilon);
            (behind, here) = (here, ahead);
        }

        return place;
    }
}
