using System.CommandLine;
using Tessera.Solvers.Algorithms;

namespace Tessera.Cli.Options;

internal sealed class SolverOptions : OptionGroup
{
    private readonly Option<string> solver, precision, step, decay, relaxation, smoothing, seed, halveEvery, iterations, tolerance;

    public SolverOptions()
        : base(Topic.Solver)
    {
        solver = Add("--solver", "NAME", $"auto (default), {string.Join(", ", SolverKind.Names(_ => true))}.");
        precision = Add("--precision", "NAME", "auto (default), single or double. auto takes single for as long as it can reach the tolerance.");
        step = Add("--step", "S", "The first step size: λ₀ or η.");
        decay = Add("--decay", "P", "The step of iteration r is S·r^(−P), without cooling or inertia.");
        relaxation = Add("--relaxation", "R", "How far Douglas–Rachford moves towards the reflected point, between 0 and 1.");
        smoothing = Add("--smoothing", "DELTA", "The δ by which half-quadratic rounds a kink off.");
        seed = Add("--seed", "N", "Chooses the order of the steps of stochastic-gfb (default 1).");
        halveEvery = Add("--halve-every", "N", "Halve the τ of discrete-gradient after every N iterations (default: keep it).");
        iterations = Add("--iterations", "N",
            $"Stop after this many at the latest (default {StopRule.DefaultIterations}; "
                + $"{StopRule.DefaultCostlyIterations} for the papers' solvers beyond first order).");
        tolerance = Add(
            "--tolerance",
            "T",
            "Stop when the energy is this close to its minimum, relatively; 0 runs to the cap. The default is 1e-4, " +
            "and the dti and insar recipes stop sooner.");
    }

    public MethodChoice ReadMethod(ParseResult parsed)
    {
        return new MethodChoice(
            SolverKind.Named(parsed.GetValue(solver))?.Name,
            parsed.Positive(step),
            parsed.Number(decay, p => p is >= 0 and <= 1, "a number from 0 to 1; a faster decay stops short of the minimum"),
            parsed.Number(relaxation, r => r is > 0 and < 1, "a number between 0 and 1"),
            parsed.Positive(smoothing),
            parsed.Whole(seed, 0),
            parsed.Whole(halveEvery, 1));
    }

    /// <summary>Null for `auto`.</summary>
    public Precision? ReadPrecision(ParseResult parsed) =>
        parsed.Choice<Precision?>(precision, [("auto", null), ("single", Precision.Single), ("double", Precision.Double)]);

    public int? ReadIterations(ParseResult parsed) => parsed.Whole(iterations, 0);

    public double? ReadTolerance(ParseResult parsed) => parsed.NonNegative(tolerance);
}
