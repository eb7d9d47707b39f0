using System.Globalization;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Imaging.Diffusion;

/// <summary>The b-values and directions of a scan, from FSL's two text files.</summary>
/// <param name="Unweighted">The images with b = 0.</param>
/// <param name="Weighted">The others.</param>
/// <param name="Gradients">√b·g for each of those.</param>
internal sealed record GradientTable(int[] Unweighted, int[] Weighted, NumberList Gradients)
{
    /// <summary>Scanners report small b-values for their unweighted images.</summary>
    private const double LargestUnweighted = 50;

    private const int LargestFile = 1 << 20;
    private const double WorstCondition = 1e4;

    public static GradientTable Read(string bvalsPath, string bvecsPath, int images)
    {
        (double[] b, double[][] rows) = ([.. Rows("--bvals", bvalsPath).SelectMany(row => row)], Rows("--bvecs", bvecsPath));
        if (b.Length != images || !Array.TrueForAll(b, value => value is >= 0 and < double.PositiveInfinity))
            throw new InputException($"--bvals {bvalsPath} has {b.Length} numbers, and the scan has {images} images. Give one b-value, 0 or more, for each.");
        double[][] vectors = rows.Length == 3 && Array.TrueForAll(rows, row => row.Length == images)
            ? [.. Enumerable.Range(0, images).Select(k => rows.Select(row => row[k]).ToArray())]
            : rows.Length == images && Array.TrueForAll(rows, row => row.Length == 3) ? rows
            : throw new InputException(
                $"--bvecs {bvecsPath} has {rows.Length} rows of {rows.FirstOrDefault()?.Length}. Give 3 rows of {images}, or {images} rows of 3.");
        int[] unweighted = [.. Enumerable.Range(0, images).Where(k => b[k] <= LargestUnweighted)],
            weighted = [.. Enumerable.Range(0, images).Except(unweighted)];
        if (unweighted.Length == 0 || weighted.Length < 6)
        {
            throw new InputException(
                $"--bvals {bvalsPath} has {unweighted.Length} values up to {LargestUnweighted} and {weighted.Length} above. "
                + "A fit needs one and six, in s/mm².");
        }

        double[] Scaled(int k) => Arrays.Placement.Length(vectors[k]) is > 0.5 and < 1.5 and var length
            ? [.. vectors[k].Select(part => part / length * Math.Sqrt(b[k]))]
            : throw new InputException(
                $"--bvecs {bvecsPath} has no unit vector for image {k + 1}, whose b is {b[k]}. Remove it if it is a trace.");
        double[][] gradients = Array.ConvertAll(weighted, Scaled);
        return Matrix<double>.Build.DenseOfRowArrays(gradients.Select(g => TensorFit.DesignRow(g)[..6])).ConditionNumber() < WorstCondition
            ? new GradientTable(unweighted, weighted, new NumberList([.. gradients.SelectMany(g => g)]))
            : throw new InputException($"--bvecs {bvecsPath} does not determine a tensor. That takes six different directions that lie on no one cone.");
    }

    private static double[][] Rows(string option, string path)
    {
        using FileStore file = FileStore.OpenInput(path);
        if (file.Length > LargestFile)
            throw new InputException($"{option} {path} holds {file.Length:N0} bytes, and is no table of gradients. Check the order of the arguments.");
        using var reader = new StreamReader(new MemoryStream(file.Head(LargestFile)));
        double Number(string word) => double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : throw new InputException($"{option} {path} holds '{string.Concat(word.Take(20))}', which is not a number.");
        return
        [
            .. reader.ReadToEnd().Split('\n', '\r').Select(line => line.Split('#')[0].Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries))
                .Where(words => words.Length > 0).Select(words => Array.ConvertAll(words, Number)),
        ];
    }
}
