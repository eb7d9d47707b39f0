using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Rounds;

/// <summary>Which round comes next, with which step sizes. It depends on the problem alone, never on a clock or on the cluster.</summary>
internal sealed class Schedule(Problem problem, StopRule stop)
{
    private const int FewestGuessPasses = 2, MostGuessPasses = 64;

    /// <summary>Rounds grow to a tenth of the iterations so far, up to this many times their first length.</summary>
    private const int LongestRound = 5;

    private const double FirstWarmUpStep = 6, LastCooledStep = 1e-4;

    private readonly SolverTraits traits = SolverTraits.Of(problem.Method.Solver);
    private readonly bool isPlainFit = problem.Model is { Gradients: not null, Alpha: 0 };
    private readonly int? fixedLength = SolverTraits.Of(problem.Method.Solver).Length?.Invoke(problem);
    private readonly int warmUp = SolverTraits.WarmUpIterations(problem);

    /// <summary>Greys need a first guess for their hue, as holes do for their value.</summary>
    public Course Beginning(bool hasHoles) => new(0, hasHoles || problem.Manifold.Kind == ManifoldKind.Cylinder, [], null);

    public Pass[] NextRound(Course course)
    {
        if (course.IsGuessing)
            return [.. Enumerable.Repeat(new Pass(Routine.Guess), Math.Clamp(course.GuessPasses, FewestGuessPasses, MostGuessPasses))];
        if (course.History.IsEmpty)
            return [new Pass(Routine.Start), new Pass(Routine.Measure)];
        int length = Math.Min(RoundLength(course), Math.Min(stop.Iterations, fixedLength ?? int.MaxValue) - course.Iteration);
        Pass Iteration(int r) => r <= warmUp
            ? new Pass(Routine.WarmUp, new Step(r, FirstWarmUpStep / r))
            : new Pass(Routine.Iterate, new Step(r - warmUp, StepSize(r), course.Roughness));
        int end = course.Iteration + length;
        return [.. Enumerable.Range(course.Iteration + 1, length).Select(Iteration), new Pass(Routine.Measure, new Step(end, StepSize(end), course.Roughness))];
    }

    public Course After(Course course, Pass[] round, Tally tally)
    {
        if (course.IsGuessing)
            return course with { GuessPasses = course.GuessPasses + round.Length, IsGuessing = tally[Quantity.NewlyGuessed] > 0 };
        if (course.History.IsEmpty && tally[Quantity.Edges] > 0)
            course = course with { Roughness = tally[Quantity.EdgeLength] / tally[Quantity.Edges], HeldEnergy = tally[Quantity.HeldEnergy] };
        var measurement =
            new Measurement(round[^1].Step.Iteration, tally[Quantity.Energy], traits.HasGap && !isPlainFit ? Math.Max(0, tally[Quantity.Gap]) : null);
        if (!double.IsFinite(measurement.Energy + (measurement.Gap ?? 0)))
            throw new JobFailedException($"The energy is no longer finite after iteration {measurement.Iteration}. Try a smaller --step or --alpha.");
        course = course with { History = course.History.Add(measurement), UnsettledMeans = (long)tally[Quantity.UnsettledMeans] };
        return course with { Stopped = ReasonToStop(course) };
    }

    private StopReason? ReasonToStop(Course course)
    {
        if (isPlainFit)
            return StopReason.ClosedForm;
        if (fixedLength is not null)
            return course.Iteration >= fixedLength ? StopReason.Finished : course.Iteration >= stop.Iterations ? StopReason.IterationCap : null;
        double pace = traits.Pace(problem);
        return stop.Check(course, r => pace * StepSize(r), problem.Method.Cools) switch
        {
            StopReason.EnergySettled when problem.Method.Smoothing > 0 => StopReason.SmoothedEnergySettled,
            StopReason.EnergySettled when problem.Method.Solver == SolverKind.DiscreteGradient => StopReason.Stalled,
            var reason => reason,
        };
    }

    private double StepSize(int iteration) => problem.Method.Step
        * (problem.Method.HalveEvery > 0 ? Math.Pow(0.5, (iteration - 1) / problem.Method.HalveEvery) : 1)
        * (problem.Method.Cools ? Math.Pow(LastCooledStep, (iteration - 1.0) / stop.Iterations) : Math.Pow(iteration, -problem.Method.Decay));

    /// <summary>A round ends early where the gap, falling on by the same power of the iteration, is due to meet the tolerance.</summary>
    private int RoundLength(Course course)
    {
        if (course.Iteration < warmUp)
            return Math.Min(warmUp - course.Iteration, LongestRound * traits.RoundLength);
        int usual = traits.RoundLength * Math.Clamp(course.Iteration / (10 * traits.RoundLength), 1, LongestRound);
        if (stop.Tolerance == 0 || course.History is not [.., { Gap: { } earlier } before, { Gap: { } gap } last] || before.Iteration <= warmUp
            || gap >= earlier)
            return usual;
        double done = last.Iteration - warmUp, power = Math.Log(earlier / gap) / Math.Log(done / (before.Iteration - warmUp));
        double due = done * (Math.Pow(gap / (stop.Tolerance * course.FreeEnergy), 1 / power) - 1);
        return due <= 1.5 * usual ? Math.Max(2, (int)Math.Ceiling(due)) : usual;
    }
}
