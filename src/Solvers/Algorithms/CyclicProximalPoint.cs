using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The terms' proximal maps, one after another. Algorithm 1 of Weinmann, Demaret and Storath,
/// "Total variation regularization for manifold-valued data", with the edges taken in even and odd classes.
/// </summary>
internal sealed record CyclicProximalPoint(Steps Steps) : Method(Steps)
{
    public static SolverKind Kind { get; } = new(
        "cppa",
        [Setting.Decay],
        (_, model) => Needs.ProximalMaps(model),
        (choice, manifold, model) =>
            new CyclicProximalPoint(choice.Cyclic(model.Regularizer.CyclicStep, manifold, model)));

    public override string Name => Kind.Name;

    protected override int FirstRoundLength => 10;

    public override void Declare<T>(BuildContext<T> build) => AddCycle(build, Routine.Iterate);

    public static void AddCycle<T>(BuildContext<T> build, Routine routine, double? lambda = null)
        where T : unmanaged, ILanes<T>
    {
        foreach (Term<T> term in build.Energy.Terms)
            AddProx(
                build.Graph,
                term,
                build.Energy.Points,
                stretch: 1,
                routine,
                lambda is { } constant ? _ => constant : null);
    }

    /// <summary>A stage that applies a term's proximal map, or the reflection at it, to the image in place.</summary>
    public static void AddProx<T>(
        StageGraph graph,
        Term<T> term,
        Block<T>[] points,
        double stretch,
        Routine routine = Routine.Iterate,
        Func<Step, double>? lambda = null)
        where T : unmanaged, ILanes<T> =>
        graph.AddStage(routine, [.. term.Halos], [MethodImpl(Jit.Kernel)] (tile, step) =>
        {
            double size = lambda?.Invoke(step) ?? step.Size;
            foreach (Batch<T> batch in tile.Batches<T>(term.Sites))
            {
                term.Load(batch, points);
                term.Prox(batch, points, size, stretch);
                term.Store(batch, points);
            }
        });
}
