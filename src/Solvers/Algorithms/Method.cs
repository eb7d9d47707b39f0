using System.Text.Json.Serialization;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>What an algorithm is built from, for one thread.</summary>
/// <param name="Problem">What to solve.</param>
/// <param name="Manifold">The geometry.</param>
/// <param name="Energy">The model's terms.</param>
/// <param name="Graph">Receives the stages.</param>
internal sealed record BuildContext<T>(Problem Problem, Manifold<T> Manifold, Energy<T> Energy, StageGraph Graph)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// A solver with its settings: its stages, its rounds, and when it stops. All depend on the problem alone.
/// </summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "solver")]
[JsonDerivedType(typeof(PrimalDualMethod), "primal-dual")]
[JsonDerivedType(typeof(TermMethod), "primal-dual-terms")]
[JsonDerivedType(typeof(CyclicProximalPoint), "cppa")]
[JsonDerivedType(typeof(ParallelProximalPoint), "pppa")]
[JsonDerivedType(typeof(ParallelDouglasRachford), "pdra")]
[JsonDerivedType(typeof(CyclicDouglasRachford), "cyclic-dr")]
[JsonDerivedType(typeof(HalfQuadratic), "half-quadratic")]
[JsonDerivedType(typeof(ForwardBackward), "gfb")]
[JsonDerivedType(typeof(TrajectoryForwardBackward), "gfb-traj")]
[JsonDerivedType(typeof(DiscreteGradientMethod), "discrete-gradient")]
[JsonDerivedType(typeof(DynamicProgram), "dynamic-program")]
internal abstract record Method(Steps Steps)
{
    /// <summary>Rounds grow to a tenth of the iterations so far, up to this many times their first length.</summary>
    protected const int LongestRound = 5;

    public abstract string Name { get; }

    /// <summary>Whether its own stages add the energy up.</summary>
    public virtual bool MeasuresItself => false;

    /// <summary>Whether it asks the manifold for nothing but its <see cref="Chart{T}"/>, once it has warmed up.</summary>
    public virtual bool UsesCharts => false;

    /// <summary>Whether it has been shown to reach its tolerance in single precision, and can tell when it does not.</summary>
    public virtual bool RunsInSingle => false;

    /// <summary>Enough iterations that measuring the energy after them costs little.</summary>
    protected virtual int FirstRoundLength => 5;

    /// <summary>What it means when the energy settles.</summary>
    protected virtual StopReason Settled => StopReason.EnergySettled;

    /// <summary>The model whose terms <see cref="BuildContext{T}.Energy"/> has.</summary>
    public virtual Model ProximalModel(Problem problem) => problem.Model;

    /// <summary>Whether its own stages give the holes their first values.</summary>
    public virtual bool GuessesHoles(Problem problem) => false;

    /// <summary>With what it must keep of the method that wrote a checkpoint.</summary>
    public virtual Method Continuing(Method? earlier) => this;

    public abstract void Declare<T>(BuildContext<T> build)
        where T : unmanaged, ILanes<T>;

    /// <summary>Some iterations, and then a measurement.</summary>
    public virtual Pass[] NextRound(Problem problem, StopRule stop, SolverState state)
    {
        int length = Math.Min(RoundLength(problem, stop, state), stop.Iterations - state.Iteration);
        double share = StepShare(problem, state);
        Step StepAt(int iteration) => new(iteration, share * Steps.At(iteration, stop.Iterations), state.Roughness);
        return
        [
            .. Enumerable.Range(state.Iteration + 1, length)
                .Select(iteration => new Pass(Routine.Iterate, StepAt(iteration))),
            new Pass(Routine.Measure, StepAt(state.Iteration + length)),
        ];
    }

    /// <summary>Its estimate of the energy above the minimum, if it has one.</summary>
    public virtual double? Gap(Problem problem, Reduction sums) => null;

    public virtual StopReason? ReasonToStop(Problem problem, StopRule stop, SolverState state)
    {
        double pace = Pace(problem);
        bool hasSettled = stop.HasSettled(state.History, r => pace * Steps.At(r, stop.Iterations), Steps.Cools);
        return stop.Verdict(state, hasSettled ? Settled : null);
    }

    /// <summary>The number of terms of first-order denoising, among which a parallel method shares its step.</summary>
    protected static double TermCount(Problem problem) => 1 + 2 * Neighbourhood.Of(problem).Length;

    protected virtual int RoundLength(Problem problem, StopRule stop, SolverState state) =>
        FirstRoundLength * Math.Clamp(state.Iteration / (10 * FirstRoundLength), 1, LongestRound);

    /// <summary>A factor on the steps of the next round.</summary>
    protected virtual double StepShare(Problem problem, SolverState state) => 1;

    /// <summary>Roughly how far one iteration follows the energy's gradient flow, per unit of step size.</summary>
    protected virtual double Pace(Problem problem) => 1;
}
