using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>Puts manifold, model and algorithm together.</summary>
internal static class Solver
{
    /// <summary>The stages that solve the problem, with working memory for one thread.</summary>
    public static StageGraph Build(Problem problem, int vectorBits) => vectorBits switch
    {
        512 => problem.Precision == Precision.Double ? Build<Lanes512>(problem) : Build<Singles512>(problem),
        256 => problem.Precision == Precision.Double ? Build<Lanes256>(problem) : Build<Singles256>(problem),
        128 => problem.Precision == Precision.Double ? Build<Lanes128>(problem) : Build<Singles128>(problem),
        _ => throw new ArgumentOutOfRangeException(nameof(vectorBits), vectorBits, "Vectors have 128, 256 or 512 bits."),
    };

    private static StageGraph Build<T>(Problem problem) where T : unmanaged, ILanes<T>
    {
        ManifoldSpec stored = problem.Method.UsesCharts ? problem.Manifold.ForCharts() : problem.Manifold;
        Manifold<T> manifold = stored.Create(new Workspace<T>());
        var graph = new StageGraph(new Storage(stored, T.IsSingle), manifold.Origin, manifold.Workspace)
        {
            Periodicity = problem.Periodicity,
        };
        FirstGuess<T>.Declare(problem, manifold, graph);
        if (problem.Manifold.HasHue)
            HueGuess.Declare(problem, manifold, graph);
        var energy = new Energy<T>(problem with { Model = problem.Method.ProximalModel(problem) }, manifold, graph);
        if (!problem.Method.MeasuresItself)
            energy.DeclareMeasure();
        if (problem.Remeasurement is { } remeasurement)
            RemeasuredEigenvalues<T>.Declare(problem, remeasurement, manifold.Workspace, graph);
        if (problem.Method.Steps.Momentum > 0)
            Inertia.Declare(energy, manifold, graph, problem.Method.Steps.Momentum);

        problem.Method.Declare(new BuildContext<T>(problem, manifold, energy, graph));
        graph.WorkspaceBytes = manifold.Workspace.Bytes;
        return graph;
    }
}
