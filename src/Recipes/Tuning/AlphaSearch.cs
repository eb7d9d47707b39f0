using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Tuning;

/// <summary>An estimate, up to a constant, of the error that is left after restoring a sample.</summary>
internal interface IRisk
{
    /// <summary>Where to begin looking; 0 if the sample shows no noise.</summary>
    double LikelyAlpha { get; }

    /// <summary>The range of the search, in doublings of the likely α. It holds −1 and 0.</summary>
    (int Least, int Most) Doublings => AlphaSearch.WidestRange;

    /// <summary>How often the search halves its step around the lowest risk.</summary>
    int Refinements => 0;

    /// <summary>Whether it can score a deconvolution.</summary>
    bool SeesThroughBlur => false;

    /// <summary>What the user should know about the choice, such as that the sample says too little.</summary>
    IReadOnlyList<string> Warnings => [];

    /// <summary>Variants of the sample, all to be restored.</summary>
    Patch[] Inputs { get; }

    /// <summary>Computes the risk from the restored points of each variant's known voxels.</summary>
    double Of(double[][] results);
}

/// <summary>An α from the data, and what is doubtful about it.</summary>
internal sealed record AlphaChoice(double Alpha, IReadOnlyList<string> Warnings)
{
    /// <summary>Rounds to two digits, so that a user who gives the printed α repeats the run.</summary>
    public static AlphaChoice Near(double alpha) => new(
        Rounding.ToTwoDigits(alpha),
        alpha > 0
            ? []
            : ["No noise was found, so alpha is 0 and nothing is smoothed. Give an alpha to smooth anyway."]);
}

/// <summary>Chooses the α with the least estimated risk on a <see cref="Sample"/>.</summary>
internal static class AlphaSearch
{
    /// <summary>
    /// The data cannot tell the error of what a blur has removed, so deconvolution takes this share of the likely α
    /// without a search.
    /// </summary>
    private const double ShareIfBlurred = 0.5;

    /// <summary>
    /// The default range of the search. Only its ends are warned of, because a risk that names a narrower range accepts
    /// its own ends as answers.
    /// </summary>
    public static (int Least, int Most) WidestRange => (-9, 8);

    /// <summary>The α at which the neighbours' pulls balance the data term's at this distance.</summary>
    public static double Balancing(Problem problem, double distance) =>
        problem.Model.Data.Penalty.Slope(distance) * problem.Model.Regularizer.AlphaPerSlope(problem, distance);

    /// <summary>The problem's own α, method and precision are ignored.</summary>
    public static AlphaChoice Choose(
        Problem problem, IImageSource image, int threads, long memory, CancellationToken cancellation)
    {
        IRisk risk = problem.Model.Data.SignalGradients is { } gradients
            ? new HeldOutRisk(gradients, Sample.Of(image, problem.Manifold.Coordinates))
            : new SteinRisk(problem, NoiseSurvey.Of(problem, image, memory, cancellation));
        return Choose(problem, risk, threads, cancellation);
    }

    public static AlphaChoice Choose(Problem problem, IRisk risk, int threads, CancellationToken cancellation)
    {
        double Try(double doublings)
        {
            Problem trial = problem with { Model = problem.Model.WithAlpha(risk.LikelyAlpha * Math.Pow(2, doublings)) };
            var results = new double[risk.Inputs.Length][];
            void Restore(int i) => results[i] = SingleTile.SolveRoughly(trial, risk.Inputs[i], cancellation);
            Workers.ForEach(results.Length, threads, Restore, cancellation);
            return risk.Of(results);
        }

        // Jump models keep the α of Schwarz's criterion.
        bool isBlurred = !problem.Model.Data.IsPointwise && !risk.SeesThroughBlur;
        bool searches = risk.LikelyAlpha > 0 && !isBlurred && problem.Model.Regularizer.Jumps is null;
        double found = searches ? Minimise(Try, risk.Doublings, risk.Refinements) : 0;
        var choice = AlphaChoice.Near(risk.LikelyAlpha * (isBlurred ? ShareIfBlurred : Math.Pow(2, found)));
        string[] doubts =
            found == WidestRange.Least ? ["The search for alpha ended at the bottom of its range. Check the result."]
            : found == WidestRange.Most ? ["The search for alpha ended at the top of its range. Check the result."]
            : [];
        return choice with { Warnings = [.. risk.Warnings, .. choice.Warnings, .. doubts] };
    }

    /// <summary>Walks downhill from 0 in whole steps, until the risk rises again.</summary>
    private static double Minimise(Func<double, double> risk, (int Least, int Most) range, int refinements)
    {
        (double left, double middle) = (risk(-1), risk(0));
        (int place, int direction, double behind, double here) =
            left < middle ? (-1, -1, middle, left) : (0, 1, left, middle);
        for (; place > range.Least && place < range.Most; place += direction)
        {
            double ahead = risk(place + direction);
            if (ahead >= here)
                return Refine(risk, place, direction, (behind, here, ahead), refinements);
            (behind, here) = (here, ahead);
        }

        return place;
    }

    /// <summary>Narrows three risks, a step apart around the lowest, and then lays a parabola through them.</summary>
    private static double Refine(
        Func<double, double> risk, double place, double step, (double, double, double) risks, int times)
    {
        (double behind, double here, double ahead) = risks;
        if (times == 0)
            return place + step * 0.5 * (behind - ahead) / (behind - 2 * here + ahead + double.Epsilon);
        step /= 2;
        double before = risk(place - step);
        if (before < here)
            return Refine(risk, place - step, step, (behind, before, here), times - 1);
        double after = risk(place + step);
        return after < here
            ? Refine(risk, place + step, step, (here, after, ahead), times - 1)
            : Refine(risk, place, step, (before, here, after), times - 1);
    }
}
