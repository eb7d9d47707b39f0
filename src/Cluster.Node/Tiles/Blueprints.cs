using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Tiles;

/// <summary>Keeps one blueprint per compute thread, so that its working memory serves every tile that the thread runs.</summary>
internal sealed class Blueprints(int vectorBits)
{
    [ThreadStatic]
    private static (Problem Problem, int VectorBits, Blueprint Blueprint)? latest;

    public int VectorBits => vectorBits;

    public Blueprint ForThisThread(Problem problem)
    {
        if (latest?.Problem != problem || latest?.VectorBits != vectorBits)
            latest = (problem, vectorBits, Solver.Build(problem, vectorBits));
        return latest.Value.Blueprint;
    }
}
