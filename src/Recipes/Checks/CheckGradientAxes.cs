using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging;
using Tessera.Imaging.Converting;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Checks;

/// <summary>
/// Looks for a reversed or swapped axis in a scan's gradient table, and returns a warning if it finds one. Such a fault
/// turns every tensor alike, so the fit need not be repeated: each correction is scored by
/// <see cref="FibreContinuity"/> on the tensors as they were fitted.
/// </summary>
internal sealed record CheckGradientAxes : MapTask<string[]>
{
    /// <summary>
    /// A correction must lower the score by this much, and by this many of its standard errors. On real brains the
    /// right one gains 0.3 or more, and the best one on pure noise stays below 4 errors.
    /// </summary>
    private const double LeastGain = 0.15, LeastErrors = 6;

    /// <summary>Corrections whose scores are this close to the best cannot be told from it.</summary>
    private const double Tie = 0.03;

    /// <summary>
    /// A quarter turn makes rings of a fan of straight fibres. That removes their splay, but is no evidence of a fault.
    /// It raises the score of the bends by 1 or more, which a true correction does by 0.2 at most.
    /// </summary>
    private const double MostBend = 0.5;

    private const int FewestCells = 200;

    public override string[] Run(Box box, TaskContext context)
    {
        var input = (DiffusionScan)context.Input;
        var fibres = new FibreContinuity(input, input.Scan.Table.B.Max(), context.Threads, context.Cancellation);
        if (fibres.Cells < FewestCells)
            return [];

        (Matrix<double> asGiven, Candidate[] candidates) = CandidatesFor(input.Scan);
        var scores = new double[candidates.Length];
        Workers.ForEach(
            scores.Length, context.Threads, i => scores[i] = fibres.Splay(candidates[i].ToGrid), context.Cancellation);
        double least = scores.Min();
        if (candidates.Where((_, i) => scores[i] <= least + Tie).ToArray() is not [var best, .. var others])
            return [];
        double gain = fibres.Splay(asGiven) - fibres.Splay(best.ToGrid);
        double error = fibres.ErrorOfDifference(asGiven, best.ToGrid);
        bool addsBends = fibres.Bend(best.ToGrid) > fibres.Bend(asGiven) + MostBend;
        if (addsBends || !(gain > Math.Max(LeastGain, LeastErrors * error)))
            return [];

        string doubt = others.FirstOrDefault(other => other.Axes == best.Axes) is { } rival
            ? $" (or {rival.Correction}: this scan cannot tell which)"
            : "";
        bool lacksHandedness = input.Scan.Array.File.Info.Placement is not { IsUsable: true };
        string caveat = lacksHandedness && best.Correction == new AxisCorrection(new Int3(0, 1, 2), Reversed: 0)
            ? " The scan has no transform, so this may only be FSL's convention, which reverses x in some grids."
            : "";
        return
        [
            $"{input.Scan.Table.SourceOfVectors} seems to have a flipped or swapped axis: the fibres follow their " +
            $"tracts much better if you {best.Correction} in the table{best.Axes}{doubt}. " +
            $"FA and MD are not affected, but the directions are.{caveat}",
        ];
    }

    /// <summary>
    /// Lists the corrections in the table's own axes. A table may have been converted after the fault was made, so they
    /// are also tried in the axes of the other convention. That matters in an oblique grid.
    /// </summary>
    private static (Matrix<double> AsGiven, Candidate[] Candidates) CandidatesFor(Scan scan)
    {
        Matrix<double> scanner = Matrix<double>.Build.DenseIdentity(3), grid = scanner, fsl = scanner, table = scanner;
        if (scan.Array.File.Info.Placement is { IsUsable: true } placement)
        {
            grid = TensorTarget.FrameOf(TensorOrder.Lower, placement.Steps);
            fsl = TensorTarget.FrameOf(TensorOrder.Fsl, placement.StoredSteps ?? placement.Steps);
            table = scan.Table.Frame is { } frame ? Matrix<double>.Build.DenseOfColumnArrays(frame) : fsl;
        }

        Matrix<double> toGrid = (grid * Matrix<double>.Build.DenseOfDiagonalArray(scan.Spacing)).Inverse();
        IEnumerable<Candidate> Along(Matrix<double> axes, string name) => AxisCorrection.All.Select(correction =>
            new Candidate(correction, name, toGrid * axes * correction.Matrix * axes.Inverse() * table));
        IEnumerable<Candidate> converted = table.Equals(scanner)
            ? Along(fsl, ", after converting it to FSL's bvecs")
            : Along(scanner, ", after converting it to the scanner's axes");
        return (toGrid * table, [.. Along(table, ""), .. converted]);
    }

    /// <param name="Correction">The change to the vectors.</param>
    /// <param name="Axes">The words that name the axes of the change. They are empty for the table's own.</param>
    /// <param name="ToGrid">Takes a fitted direction, once it is corrected, to steps along the grid's axes.</param>
    private sealed record Candidate(AxisCorrection Correction, string Axes, Matrix<double> ToGrid);
}
