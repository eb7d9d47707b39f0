using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Where geodesics close up, a second difference cannot tell a slope from one that winds round the other way. From noisy
/// data a solver settles in such windings, so it starts from a smoothed image.
/// </summary>
internal static class SmoothStart
{
    private const int Cycles = 10;
    private const double FirstStep = 3;

    /// <summary>Total variation as strong as the problem's regulariser, without a blur.</summary>
    public static Model ModelOf(Problem problem) => new(
        problem.Model.Data.HoldsKnown ? problem.Model.Data : new DistanceData(PenaltySpec.Quadratic),
        new FirstOrder(problem.Model.Alpha, PenaltySpec.Linear));

    /// <summary>Whether the start keeps slopes as they are, which total variation does not.</summary>
    public static bool IsSpectral(Problem problem) =>
        problem.Manifold.IsAllAngles && !problem.Model.Regularizer.IsPairwise && problem.Model.Regularizer.Strength > 0;

    public static void Declare<T>(BuildContext<T> build) where T : unmanaged, ILanes<T>
    {
        Problem problem = build.Problem;
        if (IsSpectral(problem))
        {
            SpectralStart.Declare(problem, build.Graph);
        }
        else if (!problem.Manifold.IsHadamard)
        {
            for (int cycle = 1; cycle <= Cycles; cycle++)
                CyclicProximalPoint.AddCycle(build, Routine.Start, FirstStep / cycle);
        }
    }
}
