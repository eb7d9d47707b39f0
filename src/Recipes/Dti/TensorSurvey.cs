using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Dti;

/// <summary>
/// The size and the noise of the tissue's tensors, from a fixed choice of blocks. Tissue is where all tensors around
/// a voxel are positive definite, which is rare in background. The noise is the median of the anisotropic part's
/// second difference along all axes at once. That sees little of the anatomy, and nothing of the borders between
/// fluid and tissue.
/// </summary>
internal sealed class TensorSurvey
{
    private const int VoxelsPerBlock = 512, MostVisits = 2048;

    /// <summary>
    /// The number of differences that is enough to measure the noise, and the fewest with which a stencil is used.
    /// </summary>
    private const int Wanted = 6000, Fewest = 100;

    /// <summary>
    /// A tensor this many times the tissue's size is damaged. Fluid is five times as large as living tissue, and twenty
    /// times as large as fixed tissue.
    /// </summary>
    private const double GiantFactor = 30;

    /// <summary>The median of χ² with five degrees of freedom.</summary>
    private const double MedianOfChiSquare = 4.351;

    private const double LeastTrust = 0.85;

    private readonly bool skipsSpheres;

    /// <summary>The median size of the tensors that are exactly round, or NaN.</summary>
    private readonly double sizeOfSpheres;

    private TensorSurvey(IRestorable input, bool skipsSpheres, CancellationToken cancellation)
    {
        this.skipsSpheres = skipsSpheres;
        FittedNoise = input.TensorNoise;
        Tiling = Tiling.OfAbout(input.Size, VoxelsPerBlock);
        Int3[] axes = [.. Enumerable.Range(0, 3).Where(axis => input.Size[axis] >= 3).Select(Int3.Unit)];
        List<Patch> blocks = [];
        List<Cell[]> cells = [];
        foreach (Box box in Tiling.Scattered().TakeWhile((_, visits) => visits < MostVisits || blocks.Count == 0))
        {
            cancellation.ThrowIfCancellationRequested();
            if (input.ReadMeasured(box) is not { Points.Length: > 0 } block)
                continue;
            blocks.Add(block);
            cells.Add(CellsOf(block, axes));
            if (cells.Sum(own => own.Length) >= Wanted)
                break;
        }

        // A thin or very noisy image takes fewer axes.
        while (cells.Sum(own => own.Length) < Fewest && axes.Length > 1)
        {
            axes = axes[..^1];
            cells = blocks.ConvertAll(block => CellsOf(block, axes));
        }

        Cell[] all = [.. cells.SelectMany(own => own)];
        SymmetricTensor[] tensors =
            [.. blocks.SelectMany(block => block.Points.Chunk(6)).Select(e => SymmetricTensor.Of(e))];
        double[] sizes = Array.ConvertAll(tensors, tensor => tensor.Size);
        sizeOfSpheres = Statistics.Median(tensors.Where(IsSphere).Select(tensor => tensor.Size));
        double[] typical = all.Length > 0 ? Array.ConvertAll(all, cell => cell.Diffusivity) : sizes;
        double shift = Statistics.Median(typical) is > 0 and var median ? median : 1;
        double seen = NoiseOf(all);

        // Differences miss noise that neighbours share, and take fine anatomy for noise.
        // The fit's own estimate bounds both errors.
        Scales = new Remeasurement(shift, FittedNoise is { } fitted ? Math.Clamp(seen, fitted / 2, fitted) : seen);
        double alongOneAxis = NoiseOf([.. blocks.SelectMany(block => CellsOf(block, [.. axes.Take(1)]))]);
        SureNoise = FittedNoise
            ?? (seen < alongOneAxis ? seen * Math.Max(LeastTrust, Math.Pow(seen / alongOneAxis, 2)) : seen);
        HasMeasuredNoise = all.Length > 0 || FittedNoise is not null;
        LargestSize = GiantFactor * shift;
        GiantShare = (double)sizes.Count(size => size > LargestSize) / Math.Max(1, sizes.Length);

        int most = cells.Select(own => own.Length).DefaultIfEmpty().Max();
        TissueBlocks = [.. blocks.Where((_, i) => 3 * cells[i].Length >= most)];
    }

    public Tiling Tiling { get; }

    /// <summary>The sampled blocks that are mostly tissue, as they were measured.</summary>
    public List<Patch> TissueBlocks { get; }

    public Remeasurement Scales { get; }

    /// <summary>
    /// The noise that the fit measured, including the part that neighbours share, or null without a fit. If it is set,
    /// the weights are precisions.
    /// </summary>
    public double? FittedNoise { get; }

    /// <summary>
    /// A cautious estimate of the noise. It is the fit's, or else that of the differences, which is lowered if those
    /// along one axis are larger, since that shows fine anatomy.
    /// </summary>
    public double SureNoise { get; }

    public bool HasMeasuredNoise { get; }

    /// <summary>A tensor that is larger than this counts as damaged.</summary>
    public double LargestSize { get; }

    public double GiantShare { get; }

    /// <summary>
    /// Surveys the input without its exactly round tensors, because DIPY fills background with tiny ones. If they are
    /// about as large as the tissue, as in a phantom, they are included.
    /// </summary>
    public static TensorSurvey Of(IRestorable input, CancellationToken cancellation)
    {
        var survey = new TensorSurvey(input, skipsSpheres: true, cancellation);
        bool spheresAreTissue = GiantFactor * survey.sizeOfSpheres > survey.Scales.Shift;
        return spheresAreTissue ? new TensorSurvey(input, skipsSpheres: false, cancellation) : survey;
    }

    private static bool IsSphere(SymmetricTensor tensor) => tensor.FractionalAnisotropy < 1e-5;

    private static double NoiseOf(Cell[] cells) =>
        cells.Length > 0
            ? Math.Sqrt(Statistics.Median(cells.Select(cell => cell.SquaredNoise)) / MedianOfChiSquare)
            : 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Cell[] CellsOf(Patch block, Int3[] axes)
    {
        const int Width = Anisotropic.Dimensions;
        double[] tensors = block.Spread(block.Points, 6), weights = FittedNoise is not null
            ? block.Spread(block.Weights, 1)
            : [];
        var parts = new double[block.Kinds.Length * Width];
        for (int voxel = 0; voxel < block.Kinds.Length; voxel++)
        {
            ReadOnlySpan<double> tensor = tensors.AsSpan(6 * voxel, 6);
            bool isTissue = SymmetricTensor.Of(tensor).IsSound()
                && !(skipsSpheres && IsSphere(SymmetricTensor.Of(tensor)))
                && (weights.Length == 0 || weights[voxel] >= FittedScan.LeastTissueWeight);
            for (int i = 0; i < Width; i++)
                parts[voxel * Width + i] = isTissue ? Anisotropic.Coordinate(tensor, i) : double.NaN;
        }

        // (1, −2, 1)/√6 keeps the deviation of white noise.
        Box inner = block.Box;
        foreach (Int3 axis in axes)
        {
            (int stride, inner) = (block.Box.Distance(axis) * Width, inner.Grow(-axis));
            var differences = new double[parts.Length];
            for (int i = stride; i < parts.Length - stride; i++)
                differences[i] = (parts[i - stride] - 2 * parts[i] + parts[i + stride]) / Math.Sqrt(6);
            parts = differences;
        }

        List<Cell> cells = [];
        foreach (Int3 position in axes.Length > 0 ? inner : default)
        {
            (int voxel, double squares) = (block.Box.IndexOf(position), 0);
            foreach (double part in parts.AsSpan(voxel * Width, Width))
                squares += part * part;
            if (double.IsFinite(squares))
                cells.Add(new Cell(SymmetricTensor.Of(tensors.AsSpan(6 * voxel)).MeanDiffusivity, squares));
        }

        return [.. cells];
    }

    /// <summary>A voxel amid tissue.</summary>
    private readonly record struct Cell(double Diffusivity, double SquaredNoise);
}
