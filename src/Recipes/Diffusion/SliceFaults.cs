using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Solvers;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Finds faulty slices, which noise would hide from the fit of one voxel. The mean log signal of a slice follows the
/// tensor model, with the mean of its tensors. Each shell has a level of its own, so that no shell is blamed for
/// kurtosis.
/// </summary>
internal sealed class SliceFaults
{
    /// <summary>
    /// A slice's mean log signal deviates from the model by two independent parts: the first of these over the root of
    /// its number of voxels, and the second.
    /// </summary>
    private const double VoxelSpread = 0.45, SliceSpread = 0.02;

    private const double Outlier = 5, MostLeverage = 0.9;
    private const int FewestVoxels = 8, FewestImages = LogSignalDesign.Unknowns + 2;

    /// <summary>Slices are nearly always stacked along the third axis.</summary>
    private const int UsualAxis = 2, UsualAxisOdds = 4;

    private readonly int images;
    private readonly List<int[]> shells;
    private readonly double[][] design;
    private readonly Int3 size;
    private readonly SliceSums sums;

    private SliceFaults(Scan scan, SliceSums sums)
    {
        GradientTable table = scan.Table;
        shells = table.Shells();
        double largestB = table.B.Max();
        double[] Row(int k) =>
        [
            .. TensorBasis.Anisotropic.Select(
                tensor => TensorFit.Exponent(TensorFit.DesignRow(table.Gradient(k)), tensor) / largestB),
            .. shells.Select(shell => shell.Contains(k) ? 1.0 : 0),
        ];
        (images, design) = (table.B.Length, [.. table.Images.Select(Row)]);
        (size, this.sums) = (scan.Array.Size, sums);
    }

    /// <summary>
    /// A fault across one axis dims the slices across the others a little. So only the axis with the most evidence
    /// counts.
    /// </summary>
    public static SliceFault[] Of(Scan scan, Tissue tissue, double unit)
    {
        var sums = new SliceSums(scan.Array.Size, scan.Used.Length, tissue.TypicalSignal / unit);
        (var usable, Tiling pieces, var context) =
            (new UsableSignals(scan, unit, []), scan.Array.PiecesToGather, scan.Array.File.Context);
        void Add(int piece)
        {
            using SignalPatch patch = usable.Read(pieces[piece], tissue.Threshold);
            sums.Add(patch);
        }

        Workers.ForEach(pieces.Count, context.Threads, Add, context.Cancellation);
        var survey = new SliceFaults(scan, sums);
        double Evidence(SliceFault fault) =>
            fault.Excess * fault.Excess * sums.Count(fault.Axis, fault.Slice, fault.Image);
        SliceFault[] Across(int axis) =>
            [.. survey.SlicesToCheck(axis).SelectMany(slice => survey.FaultsIn(axis, slice))];
        double Weight(SliceFault[] faults) =>
            faults.Sum(fault => Evidence(fault) * (fault.Axis == UsualAxis ? UsualAxisOdds : 1));
        return Enumerable.Range(0, 3).Select(Across).MaxBy(Weight)!;
    }

    /// <summary>
    /// Returns the slices worth checking. Along any but the usual axis the outermost are skipped, because distortion
    /// moves the head's rim in and out of them.
    /// </summary>
    private IEnumerable<int> SlicesToCheck(int axis)
    {
        long Most(int slice) => Enumerable.Range(0, images).Max(k => sums.Count(axis, slice, k));
        long[] voxels = [.. Enumerable.Range(0, size[axis]).Select(Most)];
        long fewest = axis == UsualAxis ? 0 : voxels.Max() / 2;
        return Enumerable.Range(0, voxels.Length).Where(slice => voxels[slice] >= fewest);
    }

    /// <summary>Returns the slice's mean log signal in an image, or NaN if it has too few voxels.</summary>
    private double Mean(int axis, int slice, int image) =>
        sums.Count(axis, slice, image) >= FewestVoxels ? sums.Mean(axis, slice, image) : double.NaN;

    /// <summary>
    /// Finds the fewest images without which the others agree. With few directions, two faults can shift the blame to a
    /// third image, and of two unweighted images either could be wrong. So three kinds of suspect are tried, and the
    /// first wins a tie: an image unlike the slices around, one unlike its shell, and the one that the others predict
    /// worst.
    /// </summary>
    private IEnumerable<SliceFault> FaultsIn(int axis, int slice)
    {
        int[] all = [.. Enumerable.Range(0, images).Where(k => !double.IsNaN(Mean(axis, slice, k)))];
        double Excess(int k, IEnumerable<double> others) =>
            Math.Abs(Mean(axis, slice, k) - Statistics.Median(others.Where(double.IsFinite)));
        Func<int, Fit, double>[] suspicions =
        [
            (k, _) => Excess(k, Enumerable.Range(slice - 3, 7).Select(near => Mean(axis, near, k))),
            (k, _) => Excess(k, shells.Single(shell => shell.Contains(k)).Select(other => Mean(axis, slice, other))),
            (k, fit) => fit.Surprises[k],
        ];
        if (all.Length < FewestImages || FitOf(axis, slice, all).Agrees)
            return [];

        int[] kept =
            suspicions.Select(suspicion => Agreeing(axis, slice, all, suspicion)).MaxBy(agreeing => agreeing.Length)!;
        Fit rest = FitOf(axis, slice, kept);
        return all.Except(kept).Select(k => new SliceFault(axis, slice, k, Mean(axis, slice, k) - rest.Predictions[k]));
    }

    /// <summary>
    /// Strikes out suspects, up to a third of the images, and then takes back those that agree after all.
    /// </summary>
    private int[] Agreeing(int axis, int slice, int[] all, Func<int, Fit, double> suspicion)
    {
        int[] kept = all;
        for (Fit fit; kept.Length >= FewestImages
            && 3 * kept.Length > 2 * all.Length
            && !(fit = FitOf(axis, slice, kept)).Agrees;)
            kept = [.. kept.Except([kept.Where(k => fit.Surprises[k] > 0).MaxBy(k => suspicion(k, fit))])];
        foreach (int k in all.Except(kept).ToArray())
            kept = FitOf(axis, slice, [.. kept, k]).Agrees ? [.. kept, k] : kept;
        return kept;
    }

    private Fit FitOf(int axis, int slice, int[] kept)
    {
        var x = Matrix<double>.Build.DenseOfRowArrays(kept.Select(k => design[k]));
        var y = Vector<double>.Build.DenseOfEnumerable(kept.Select(k => Mean(axis, slice, k)));
        Matrix<double> normal =
            x.TransposeThisAndMultiply(x) + 1e-9 * Matrix<double>.Build.DenseIdentity(x.ColumnCount);
        Matrix<double> estimator = normal.Cholesky().Solve(x.Transpose());
        var fit = new Fit([.. Matrix<double>.Build.DenseOfRowArrays(design) * (estimator * y)], new double[images]);
        foreach ((int i, int k) in kept.Index())
        {
            double leverage = x.Row(i) * estimator.Column(i), spread = Spread(sums.Count(axis, slice, k));
            fit.Surprises[k] = leverage > MostLeverage
                ? 0
                : Math.Abs(y[i] - fit.Predictions[k]) / Math.Sqrt(1 - leverage) / spread;
        }

        return fit;
    }

    private static double Spread(long voxels) =>
        Math.Sqrt(VoxelSpread * VoxelSpread / voxels + SliceSpread * SliceSpread);

    /// <summary>
    /// A prediction and a surprise for each image. A surprise is the error in units of its deviation, and is 0 for an
    /// image that the others cannot check.
    /// </summary>
    private sealed record Fit(double[] Predictions, double[] Surprises)
    {
        public bool Agrees => Surprises.Max() < Outlier;
    }
}
