using System.Runtime.CompilerServices;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Recipes.Tuning;

/// <summary>The voxels of a sample whose values say nothing about the image.</summary>
/// <param name="Input">The sample to restore: without the outliers, if they are to have no say in α.</param>
/// <param name="Mended">The sample with each outlier replaced by a likely value.</param>
/// <param name="Marks">For each known voxel: whether it is an outlier.</param>
/// <param name="TypicalSquare">What the outliers add to the input's mean squared error, judged by their median.</param>
internal sealed record Outliers(Patch Input, Patch Mended, bool[] Marks, double TypicalSquare = 0)
{
    /// <summary>A data term that is not robust cannot remove outliers, so it ignores fewer than this share.</summary>
    private const double Few = 0.02;

    /// <summary>A voxel that stands out by less than this share of the image's contrast is fine detail.</summary>
    private const double LeastContrast = 0.15;

    /// <summary>Once there are outliers, a distance from the pilot need only be these shares of the bounds.</summary>
    private const double OfNoiseFromPilot = 0.65, OfContrastFromPilot = 0.2;

    /// <summary>Outliers inflate the bounds that find them, so those are measured again this often.</summary>
    private const int Rounds = 2;

    /// <summary>
    /// A rough solve cannot bring a voxel back from any distance. Beyond this multiple of the mended image's contrast,
    /// an outlier is moved closer, which a robust data term does not notice.
    /// </summary>
    private const double Farthest = 3;

    /// <summary>
    /// The values of α for the pilot, by the number of axes. At the first, l1-TV removes the clumps that 30 % of
    /// outliers form. At the last, it removes little more than single voxels.
    /// </summary>
    private static readonly double[][] PilotAlphas = [[1], [3.2, 1.6, 0.8], [1.05, 0.65, 0.42], [0.55, 0.36, 0.24]];

    /// <summary>The radius of a cube of some twenty voxels, by the number of axes.</summary>
    private static readonly int[] Radii = [8, 8, 2, 1];

    public double Share => (double)Marks.AsSpan().Count(true) / Math.Max(1, Marks.Length);

    /// <summary>Whether there are enough outliers to call for a robust data term.</summary>
    public bool AreMany => Share >= Few;

    /// <summary>
    /// Looks for voxels that are far from most of their neighbours, which is cheap. If those matter, an l1-TV pilot
    /// finds the clumps too.
    /// </summary>
    public static Outliers Of(Problem problem, Patch sample, CancellationToken cancellation)
    {
        var stencils = new Stencils(sample, problem.Manifold);
        (double[] remoteness, int[] calmest) = Neighbours(stencils);

        // Gaussian noise rarely exceeds this multiple of its median remoteness.
        double factor = Math.Max(4, 7.0 / problem.Manifold.Dimension), least = LeastContrast * Contrast(stencils);
        bool[] marks = Beyond(remoteness, factor, least, remoteness, stencils);
        if (!marks.AsSpan().Contains(true))
            return new Outliers(sample, sample, marks);
        Patch calmed = Replace(sample, marks, stencils.Points(calmest));
        var ignored = new Outliers(calmed, calmed, marks);
        if (!problem.Model.Data.IsPointwise || !(IsRobust(problem.Model) || ignored.AreMany))
            return ignored;

        // Use the strongest pilot that does not mistake detail for outliers.
        (double[] pilot, double[] errors, bool areClumped) = ([], [], false);
        foreach (double alpha in PilotAlphas[Sample.AxisCount(sample.Box.Size)])
        {
            pilot = Pilot(problem, alpha, calmed, cancellation);
            errors = stencils.Geometry.Distances(sample.Points, pilot);
            for (int round = 0; round < Rounds; round++)
            {
                (remoteness, _) = Neighbours(new Stencils(sample, problem.Manifold, marks));
                marks = Beyond(errors, OfNoiseFromPilot * factor, OfContrastFromPilot * least, remoteness, stencils);
            }

            if (!(areClumped = AreClumped(marks, stencils)))
                break;
        }

        // Lines and lettering are outliers only to a user who has asked for a robust data term.
        if (areClumped && !IsRobust(problem.Model))
            return new Outliers(sample, sample, new bool[marks.Length]);

        Patch mended = Replace(sample, marks, pilot);
        double farthest = Farthest * Contrast(new Stencils(mended, problem.Manifold));
        bool[] isWild = [.. errors.Select((error, voxel) => marks[voxel] && farthest > 0 && error > farthest)];
        double[] fractions = [.. errors.Select((error, voxel) => isWild[voxel] ? farthest / error : 1)];
        Patch tamed = Replace(sample, isWild, stencils.Geometry.Between(pilot, sample.Points, fractions));
        double[] sizes =
            [.. errors.Select((error, voxel) => error * fractions[voxel]).Where((_, voxel) => marks[voxel])];
        double typicalSquare =
            sizes.Length > 0 ? Math.Pow(Quantiles.Median(sizes), 2) * sizes.Length / marks.Length : 0;
        return new Outliers(tamed, mended, marks, typicalSquare);
    }

    public static bool IsRobust(Model model) => model.Data.Penalty.Exponent < 2;

    private static double Contrast(Stencils stencils) => Quantiles.At(stencils.Contrasts(), 0.9);

    private static double[] Pilot(Problem problem, double alpha, Patch sample, CancellationToken cancellation)
    {
        var model = new Model(new DistanceData(PenaltySpec.Linear), new FirstOrder(alpha, PenaltySpec.Linear));
        Problem plain = problem with { Spacing = Spacing.Even, Model = model, Remeasurement = null };
        return SingleTile.SolveRoughly(plain, sample with { Weights = [] }, cancellation);
    }

    /// <summary>
    /// Whether marked voxels are neighbours more often than they are a little apart, beyond what chance allows.
    /// </summary>
    private static bool AreClumped(bool[] marks, Stencils stencils)
    {
        const int Apart = 4;
        (int near, int far) = (0, 0);
        for (int axis = 0; axis < 3; axis++)
        {
            int[][] rows = stencils.Rows(axis, Apart + 1);
            for (int row = 0; row < rows[0].Length; row++)
            {
                near += marks[rows[0][row]] && marks[rows[1][row]] ? 1 : 0;
                far += marks[rows[0][row]] && marks[rows[Apart][row]] ? 1 : 0;
            }
        }

        return near - far > 3 * Math.Sqrt(near + far);
    }

    /// <summary>
    /// Which distances exceed a floor, and a multiple of the median remoteness: overall, and around their voxel, where
    /// texture raises it.
    /// </summary>
    private static bool[] Beyond(
        double[] distances, double multiple, double floor, double[] remoteness, Stencils stencils)
    {
        double bound = double.MaxNumber(floor, multiple * Quantiles.Median(Array.FindAll(remoteness, double.IsFinite)));
        (bool[] marks, int radius) = (new bool[distances.Length], Radii[Sample.AxisCount(stencils.Box.Size)]);
        for (int voxel = 0; voxel < marks.Length; voxel++)
        {
            marks[voxel] = distances[voxel] > bound
                && distances[voxel] > double.MaxNumber(0, multiple * stencils.MedianAround(voxel, radius, remoteness));
        }

        return marks;
    }

    private static Patch Replace(Patch sample, bool[] marks, double[] replacements)
    {
        (double[] points, int width) = ([.. sample.Points], sample.Points.Length / marks.Length);
        for (int voxel = 0; voxel < marks.Length; voxel++)
        {
            if (marks[voxel])
                Array.Copy(replacements, width * voxel, points, width * voxel, width);
        }

        return sample with { Points = points };
    }

    /// <summary>
    /// Each voxel's remoteness, the lower median of the distances to its neighbours or NaN, and its least remote
    /// neighbour.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (double[] Remoteness, int[] Calmest) Neighbours(Stencils stencils)
    {
        const int Most = 6;
        int count = stencils.Places.Length;
        (double[] distances, int[] others) = (new double[Most * count], new int[Most * count]);
        var found = new int[count];
        for (int axis = 0; axis < 3; axis++)
        {
            (int[][] ends, double[] lengths) = stencils.Edges(axis);
            for (int end = 0; end < 2; end++)
            {
                for (int edge = 0; edge < lengths.Length; edge++)
                {
                    int slot = Most * ends[end][edge] + found[ends[end][edge]]++;
                    (distances[slot], others[slot]) = (lengths[edge], ends[1 - end][edge]);
                }
            }
        }

        (double[] remoteness, int[] calmest) = (new double[count], new int[count]);
        for (int voxel = 0; voxel < count; voxel++)
            remoteness[voxel] = Quantiles.At(distances.AsSpan(Most * voxel, found[voxel]), 0.49);
        for (int voxel = 0; voxel < count; voxel++)
        {
            calmest[voxel] = voxel;
            foreach (int other in others.AsSpan(Most * voxel, found[voxel]))
                calmest[voxel] = remoteness[other] < remoteness[calmest[voxel]] ? other : calmest[voxel];
        }

        return (remoteness, calmest);
    }
}
