using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>A grid's place in the world, in right-anterior-superior coordinates.</summary>
/// <param name="Steps">For each of three axes, the vector from a voxel to the next.</param>
/// <param name="Origin">The first voxel's centre.</param>
internal sealed record Placement(double[][] Steps, double[] Origin)
{
    /// <summary>NIfTI's code for which world it is; 1 is the scanner's.</summary>
    public int World { get; init; } = 1;

    /// <summary>The three axes along which tensors and vectors are given, if the format says.</summary>
    public double[][]? MeasurementFrame { get; init; }

    /// <summary>
    /// The steps in the order and direction in which the file stores its axes, if that is not how it counts them.
    /// </summary>
    public double[][]? StoredSteps { get; init; }

    /// <summary>NIfTI's qform, if this is its sform.</summary>
    public Placement? Second { get; init; }

    /// <summary>The fields of both transforms as a NIfTI header had them, so that another gets them unchanged.</summary>
    public double[]? NiftiTransforms { get; init; }

    /// <summary>Headers do hold steps that are zero or not finite.</summary>
    public bool IsUsable => Array.TrueForAll(Origin, double.IsFinite) && Steps.All(step => double.IsNormal(Length(step)));

    /// <summary>Where a voxel's centre lies.</summary>
    public double[] Locate(Int3 voxel) =>
        [.. Origin.Select((start, i) => start + Steps[0][i] * voxel.X + Steps[1][i] * voxel.Y + Steps[2][i] * voxel.Z)];

    /// <summary>With all lengths multiplied.</summary>
    public Placement Times(double factor)
    {
        double[] Scaled(double[] vector) => Array.ConvertAll(vector, part => part * factor);
        return this with { Steps = Array.ConvertAll(Steps, Scaled), Origin = Scaled(Origin), Second = Second?.Times(factor), NiftiTransforms = null };
    }

    /// <summary>A plane or a line gets the steps that it lacks at right angles, and of length 1.</summary>
    public static double[][] Completed(double[][] steps)
    {
        static double[] Normal(double[] a, double[] b) =>
            (double[])[a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]] is var cross
                ? Array.ConvertAll(cross, part => part / Length(cross) + 0) : [];

        return steps switch
        {
            [var only] => Completed([only, Normal(Math.Abs(only[2]) < Length(only) / 2 ? [0, 0, 1] : [1, 0, 0], only)]),
            [var first, var second] => [first, second, Normal(first, second)],
            _ => steps,
        };
    }

    public static double Length(double[] vector) => Math.Sqrt(vector.Sum(part => part * part));
}
