using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Solvers;
using Tessera.Solvers.Fitting;

namespace Tessera.Imaging.Diffusion;

/// <summary>The b-values and directions of a scan's images.</summary>
/// <param name="SourceOfB">Names the b-values in messages.</param>
/// <param name="SourceOfVectors">Names the vectors.</param>
/// <param name="B">In s/mm².</param>
/// <param name="Vectors">Zero or NaN for an image without a direction.</param>
internal sealed record GradientTable(string SourceOfB, string SourceOfVectors, double[] B, double[][] Vectors)
{
    /// <summary>Scanners report small b-values for their unweighted images.</summary>
    public const double LargestUnweighted = 50;

    /// <summary>
    /// Vectors are rounded to a few digits. Beyond that, a length is meant. The cube's diagonal is the longest in
    /// use.
    /// </summary>
    private const double RoundedLength = 0.01, Shortest = 1e-3, Longest = 1.8;

    /// <summary>The vectors' axes in the scanner, or null if they are those that FSL takes for the grid.</summary>
    public double[][]? Frame { get; init; }

    public string[] Paths { get; init; } = [];

    public IEnumerable<int> Images => Enumerable.Range(0, B.Length);

    /// <summary>Whether the lengths of the vectors say something.</summary>
    public bool HasLengths =>
        Images.Any(k => IsWeighted(k) && HasDirection(k) && Math.Abs(LengthOf(k) - 1) > RoundedLength);

    public bool IsWeighted(int image) => B[image] > LargestUnweighted;

    public bool HasDirection(int image) => LengthOf(image) > Shortest;

    /// <summary>
    /// √b times the unit direction. Without a direction it is zero, or just √b if the image is weighted: that is taken
    /// to be alike in all directions.
    /// </summary>
    public double[] Gradient(int image) =>
        HasDirection(image) ? [.. Vectors[image].Select(part => part / LengthOf(image) * Math.Sqrt(B[image]))]
        : IsWeighted(image) ? [Math.Sqrt(B[image])]
        : [0, 0, 0];

    /// <summary>With each b times the squared length of its vector, as in MRtrix.</summary>
    public GradientTable ScaledByLength()
    {
        foreach (int k in Images.Where(k => IsWeighted(k) && LengthOf(k) > Longest))
        {
            throw new InputException(
                $"{SourceOfVectors} has a vector of length {LengthOf(k):g3} for volume {k}, counted from 0.\n" +
                "Give unit vectors, or 0 0 0 for a trace image.");
        }

        double Factor(int k) => HasDirection(k) && LengthOf(k) <= Longest ? Math.Pow(LengthOf(k), 2) : 1;
        return this with { B = [.. Images.Select(k => B[k] * Factor(k))] };
    }

    public GradientTable Only(int[] images) =>
        this with { B = [.. images.Select(k => B[k])], Vectors = [.. images.Select(k => Vectors[k])] };

    /// <summary>The images in groups of about the same b, from the lowest.</summary>
    public List<int[]> Shells()
    {
        List<List<int>> shells = [];
        foreach (int k in Images.OrderBy(k => B[k]))
        {
            if (shells is [.., [var first, ..] last] && IsSameShell(B[first], B[k]))
                last.Add(k);
            else
                shells.Add([k]);
        }

        return shells.ConvertAll(shell => shell.ToArray());
    }

    public static bool IsSameShell(double b, double other) =>
        Math.Abs(b - other) <= Math.Max(LargestUnweighted, 0.08 * Math.Min(b, other));

    /// <summary>Such as "0 (3), 1000 (30)".</summary>
    public string DescribeShells() =>
        string.Join(", ", Shells().Select(shell => $"{shell.Average(k => B[k]):f0} ({shell.Length})"));

    /// <summary>Whether there are six weighted directions that lie on no one cone, and not too near one.</summary>
    public bool DeterminesTensor(double worstCondition)
    {
        double[][] rows = [.. Images.Where(IsWeighted).Select(k => TensorFit.DesignRow(Gradient(k))[..6])];
        return rows.Length >= 6 && Matrix<double>.Build.DenseOfRowArrays(rows).ConditionNumber() < worstCondition;
    }

    /// <summary>Rows of x, y, z and b in the scanner's axes, for the scan that lies there.</summary>
    public double[][] InScanner(Placement placement)
    {
        Matrix<double> frame = Frame is null
            ? TensorTarget.FrameOf(TensorOrder.Fsl, placement.Steps)
            : Matrix<double>.Build.DenseOfColumnArrays(Frame);
        return [.. Images.Select(
            k => (double[])[.. frame * Vector<double>.Build.Dense(HasDirection(k) ? Vectors[k] : [0, 0, 0]), B[k]])];
    }

    private double LengthOf(int image) => Placement.Length(Vectors[image]);
}
