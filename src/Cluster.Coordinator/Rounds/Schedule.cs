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

    private readonly SolverTraits traits = SolverTraits.Of(problem.Method.Solver);

    /// <summary>Greys need a first guess for their hue, as holes do for their value.</summary>
    public Course Beginning(bool hasHoles) => new(0, hasHoles || problem.Manifold.Kind == ManifoldKind.Cylinder, [], null);

    public Pass[] NextRound(Course course)
    {
        if (course.IsGuessing)
            return [.. Enumerable.Repeat(new Pass(Routine.Guess), Math.Clamp(course.GuessPasses, FewestGuessPasses, MostGuessPasses))];
        if (course.History.IsEmpty)
            return [new Pass(Routine.Start), new Pass(Routine.Measure)];
        int length = traits.RoundLength * Math.Clamp(course.Iteration / (10 * traits.RoundLength), 1, LongestRound);
        IEnumerable<int> iterations = Enumerable.Range(course.Iteration + 1, Math.Min(length, stop.Iterations - course.Iteration));
        return [.. iterations.Select(r => new Pass(Routine.Iterate, new Step(r, StepSize(r)))), new Pass(Routine.Measure)];
    }

    public Course After(Course course, Pass[] round, Tally tally)
    {
        if (course.IsGuessing)
            return course with { GuessPasses = course.GuessPasses + round.Length, IsGuessing = tally[Quantity.NewlyGuessed] > 0 };
        int iteration = course.Iteration + round.Count(pass => pass.Routine == Routine.Iterate);
        var measurement = new Measurement(iteration, tally[Quantity.Energy]);
        if (!double.IsFinite(measurement.Energy))
            throw new JobFailedException($"The energy is no longer finite after iteration {iteration}. Try a smaller --step or --alpha.");
        course = course with { History = course.History.Add(measurement) };
        double pace = traits.Pace(problem);
        StopReason? reason = stop.Check(course.History, r => pace * StepSize(r));
        return course with { Stopped = reason == StopReason.EnergySettled && problem.Method.Smoothing > 0 ? StopReason.SmoothedEnergySettled : reason };
    }

    private double StepSize(int iteration) => problem.Method.Step * Math.Pow(iteration, -problem.Method.Decay);
}
