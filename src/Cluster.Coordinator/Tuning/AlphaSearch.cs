using System.Globalization;
using Tessera.Coordinator.Rounds;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Coordinator.Tuning;

/// <summary>
/// Chooses the α with the least risk on a <see cref="Sample"/>, by Stein's unbiased estimate Σ d²(u, f) + 2·Σ σᵢ²·∂uᵢ/∂fᵢ. The derivatives come from
/// the result's response to one fixed random nudge of the data, in the tangent spaces at the data.
/// </summary>
internal sealed class AlphaSearch
{
    /// <summary>The nudge, in units of σ. A finite one averages over the kinks of total variation.</summary>
    private const double Nudge = 0.2;

    /// <summary>Noise below this is the rounding of float64.</summary>
    private const double Rounding = 1e-13;

    private const int MostSteps = 8;

    /// <summary>Far rougher than a real run: the risk is flat near its minimum.</summary>
    private static readonly StopRule Rough = new(Iterations: 300, Tolerance: 1e-3);

    private readonly Problem problem;
    private readonly Patch[] inputs;
    private readonly PointArrays geometry;
    private readonly double[] nudges;
    private readonly int threads;

    private AlphaSearch(Problem problem, Patch sample, double[] sigmas, int threads)
    {
        (this.problem, this.threads, geometry) = (problem with { GridSize = sample.Box.Size }, threads, PointArrays.Of(problem.Manifold));
        var random = new VoxelRandom(0, Int3.Zero);
        nudges = new double[sample.Points.Length];
        for (int i = 0; i < nudges.Length; i++)
            nudges[i] = (random.Uniform() < 0.5 ? Nudge : -Nudge) * sigmas[i / problem.Manifold.Coordinates];
        inputs = [sample, sample with { Points = geometry.Exp(sample.Points, nudges) }];
    }

    /// <summary>The problem's own α and method are ignored. The answer has two digits, so that giving it as --alpha repeats the run.</summary>
    public static double Choose(Problem problem, IImageSource image, int threads, CancellationToken cancellation)
    {
        Patch sample = Sample.Of(image, problem.Manifold.Coordinates);
        var noise = new NoiseLevel(sample, problem.Manifold);
        double distance = noise.Sigma * Math.Sqrt(problem.Manifold.Dimension);

        // Without noise, any α is too much. Damaged voxels then keep their first guess.
        if (distance <= Rounding * (problem.Manifold.Kind == ManifoldKind.Euclidean ? sample.Points.Max(Math.Abs) : 1))
            return 0;

        // Where the pulls of the data and of all neighbours about balance, at the noise's distance.
        int edges = Math.Max(1, Enumerable.Range(0, 3).Count(axis => image.Size[axis] > 1));
        double first = problem.Model.Data.Slope(distance) / problem.Model.Regularizer.Slope(distance) / edges;
        var search = new AlphaSearch(problem, sample, noise.LocalSigmas(), threads);
        double alpha = first * Math.Pow(2, Minimise(doublings => search.Risk(first * Math.Pow(2, doublings), cancellation)));
        return double.Parse(alpha.ToString("e1", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
    }

    /// <summary>Walks downhill from 0 in whole steps, and lays a parabola through the lowest three.</summary>
    private static double Minimise(Func<int, double> risk)
    {
        (double left, double middle) = (risk(-1), risk(0));
        (int place, int direction, double behind, double here) = left < middle ? (-1, -1, middle, left) : (0, 1, left, middle);
        for (int step = 0; step < MostSteps; step++, place += direction)
        {
            double ahead = risk(place + direction);
            if (ahead >= here)
                return place + direction * 0.5 * (behind - ahead) / (behind - 2 * here + ahead + double.Epsilon);
            (behind, here) = (here, ahead);
        }

        return place;
    }

    private double Risk(double alpha, CancellationToken cancellation)
    {
        Problem trial = problem with { Model = problem.Model with { Alpha = alpha } };
        trial = trial with { Method = SolverTraits.Configure(new MethodChoice(), trial.Manifold, trial.Model) };
        var results = new double[2][];
        Workers.ForEach(2, threads, i => results[i] = SmallSolve.Run(trial, Rough, inputs[i], cancellation), cancellation);
        (double[] plain, double[] nudged) = (geometry.Logs(inputs[0].Points, results[0]), geometry.Logs(inputs[0].Points, results[1]));
        double risk = 0;
        for (int i = 0; i < plain.Length; i++)
            risk += plain[i] * plain[i] + 2 / (Nudge * Nudge) * nudges[i] * (nudged[i] - plain[i]);
        return risk;
    }
}
