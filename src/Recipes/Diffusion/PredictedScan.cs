using System.Text;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Formats;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>The images that restored tensors predict, with the table of those that were fitted.</summary>
internal static class PredictedScan
{
    private const int SamplesAtOnce = 1 << 19;

    /// <param name="input">The scan that was fitted.</param>
    /// <param name="tensors">Reads six entries for each voxel of a box, in the result's frame.</param>
    /// <param name="path">The new file. MRtrix's format holds the table itself.</param>
    public static ComputedImage Of(DiffusionScan input, Func<Box, double[]> tensors, string path)
    {
        Scan scan = input.Scan;
        var image = ComputedImage.OnGridOf(
            scan.Array.File, input.GridRank, [scan.Used.Length], box => input.Predict(box, tensors(box)));
        double[][]? table = ArrayFormat.IsMif(path) ? UnitTable(scan).InScanner(PlacementOf(scan)) : null;
        return image with
        {
            Info = image.Info with { Gradients = table },
            VoxelsAtOnce = SamplesAtOnce / scan.Used.Length,
        };
    }

    /// <summary>The table as FSL's two files beside the new one, unless that holds it itself.</summary>
    public static (string Path, byte[] Text)[] TableFiles(Scan scan, string path)
    {
        if (ArrayFormat.IsMif(path))
            return [];
        Placement placement = PlacementOf(scan);
        Matrix<double> toFsl = TensorTarget.FrameOf(TensorOrder.Fsl, placement.Steps).Inverse();
        Vector<double>[] vectors =
            [.. UnitTable(scan).InScanner(placement).Select(row => toFsl * Vector<double>.Build.Dense(row[..3]))];
        string stem = GradientFiles.StemOf(path);
        return
        [
            ($"{stem}.bval", Text([scan.Table.B])),
            ($"{stem}.bvec", Text(Enumerable.Range(0, 3).Select(axis => vectors.Select(vector => vector[axis])))),
        ];
    }

    /// <summary>
    /// Rounding removes the traces of a rotation and its inverse, and adding 0 removes the sign of −0.
    /// </summary>
    private static byte[] Text(IEnumerable<IEnumerable<double>> rows)
    {
        static string Number(double x) => FormattableString.Invariant($"{Math.Round(x, 9) + 0.0}");
        return Encoding.ASCII.GetBytes(string.Concat(rows.Select(row => string.Join(' ', row.Select(Number)) + "\n")));
    }

    /// <summary>
    /// Without a place in the scanner, the grid's axes stand for FSL's, which reverses none of these.
    /// </summary>
    private static Placement PlacementOf(Scan scan) => scan.Array.File.Info.Placement is { IsUsable: true } placement
        ? placement
        : new Placement([[-1, 0, 0], [0, 1, 0], [0, 0, 1]], [0, 0, 0]);

    /// <summary>
    /// The b-values have been scaled by the vectors' lengths, which another program must not do again.
    /// </summary>
    private static GradientTable UnitTable(Scan scan) => scan.Table with
    {
        Vectors = [.. scan.Table.Vectors.Select(vector => vector.Select(x => x / Placement.Length(vector)).ToArray())],
    };
}
