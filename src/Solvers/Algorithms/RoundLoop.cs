using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The tiles of an image, wherever they are.</summary>
internal interface ITileSet
{
    /// <summary>Has each tile read its input. With <paramref name="keepsState"/> it goes on from where it is.</summary>
    void Load(Problem problem, bool keepsState);

    /// <summary>Runs the passes on all tiles, and adds up their sums.</summary>
    Reduction Run(Pass[] round);
}

/// <summary>
/// The loop of every solver, for jobs and for the trials that choose α. It asks the method for a round, has the tiles
/// run it, and decides from their exact sums whether to go on. It depends on the problem alone, never on a clock.
/// </summary>
internal sealed record RoundLoop(Problem Problem, StopRule Stop, bool HasHoles)
{
    public SolverState Beginning => new(0, FirstGuess.IsNeeded(Problem, HasHoles), [], null);

    /// <summary>
    /// Yields the state after each round, until it has stopped. The tiles must be in the given state.
    /// </summary>
    public IEnumerable<SolverState> Run(ITileSet tiles, SolverState state)
    {
        while (state.Stopped is null)
        {
            (Pass[] round, bool wasWidened) = (NextRound(state), state.IsWidened);
            state = After(state, round, tiles.Run(round));
            if (state.IsWidened && !wasWidened)
            {
                tiles.Load(Problem.At(state), keepsState: !state.History.IsEmpty);
                tiles.Run([new Pass(Routine.Resume)]);
            }

            yield return state;
        }
    }

    private Pass[] NextRound(SolverState state) =>
        state.IsGuessing ? FirstGuess.NextRound(state)
        : state.History.IsEmpty ? [new Pass(Routine.Start), new Pass(Routine.Measure)]
        : state.IsInherited ? [new Pass(Routine.Measure, new Step(state.Iteration, 1, state.Roughness))]
        : Problem.Method.NextRound(Problem, Stop, state);

    private SolverState After(SolverState state, Pass[] round, Reduction sums)
    {
        if (state.IsGuessing)
            return FirstGuess.After(state, round, sums);

        var measured = new Measurement(
            round[^1].Step.Iteration, sums[Quantity.Energy], Problem.Method.Gap(Problem, sums))
        {
            SignalDistance = SignalGap.Distance(Problem, sums),
        };
        state = state.With(measured, sums) with { IsAhead = round[^1].Routine == Routine.MeasureAndIterate };
        if (state.IsInherited)
            state = state with { History = [measured], IsInherited = false };
        if (PrecisionRule.StartsAgain(Problem, Stop, state))
            return Beginning with { IsWidened = true };

        bool isSingle = Problem.At(state).Precision == Precision.Single;
        if (!state.IsFinite)
        {
            throw new JobFailedException(
                $"The energy is no longer finite after iteration {measured.Iteration}. "
                + (isSingle ? "Try double precision." : "Try a smaller step or alpha."));
        }

        return isSingle
            ? PrecisionRule.Judge(Problem, Stop, state)
            : state with { Stopped = Problem.Method.ReasonToStop(Problem, Stop, state) };
    }
}
