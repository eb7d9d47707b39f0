using MathNet.Numerics.Statistics;
using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Dti;

/// <summary>
/// The size and the noise of the tissue's tensors, from a fixed choice of blocks. Tissue is where all tensors around
/// a voxel are positive definite, which is rare in background. The noise is the median of the
/// <see cref="TensorDifferences"/>.
/// </summary>
internal sealed class TensorSurvey
{
    private const int VoxelsPerBlock = 512, MostVisits = 2048;

    /// <summary>
    /// The number of differences that is enough to measure the noise, and the fewest with which a stencil is used.
    /// </summary>
    private const int Wanted = 6000, Fewest = 100;

    /// <summary>The median of χ²/5 with five degrees of freedom.</summary>
    private const double MedianOfMeanSquare = 0.8703;

    /// <summary>
    /// White noise is as strong in a difference that leaves out one axis. If even the weakest of those is stronger,
    /// part of the differences is anatomy, and the variance is lowered by this power of their ratio.
    /// </summary>
    private const double AnatomyExponent = 1.1;

    /// <summary>
    /// Noise that neighbours share within slices shows only in the difference across them, where it cannot be told from
    /// anatomy. It is not filtered out, but standard errors grow by this power of that difference's excess variance.
    /// </summary>
    private const double SharedNoiseExponent = 0.42;

    /// <summary>Standard errors grow by this factor, because a voxel's own noise is only roughly known.</summary>
    private const double ErrorOfEstimate = 1.08;

    /// <summary>The size is a little noisier than an anisotropic coordinate, because few images measure S₀.</summary>
    private const double NoiseOfSize = 1.15;

    /// <summary>A given noise above this many times the MD must be in another unit.</summary>
    private const double MostGivenNoise = 2;

    private readonly bool skipsSpheres;

    /// <summary>The median size of the tensors that are exactly round, or NaN.</summary>
    private readonly double sizeOfSpheres;

    private TensorSurvey(IRestorable input, bool skipsSpheres, CancellationToken cancellation)
    {
        this.skipsSpheres = skipsSpheres;
        int[] axes = [.. Enumerable.Range(0, 3).Where(axis => input.Size[axis] >= 3)];
        IEnumerable<Box> boxes = Tiling.OfAbout(input.Size, VoxelsPerBlock).Scattered();
        List<Patch> blocks = [];
        List<Cell[]> cells = [];
        foreach (Box box in boxes.TakeWhile((_, visits) => visits < MostVisits || blocks.Count == 0))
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
        double diffusivity = Statistics.Median(typical) is > 0 and var median ? median : 1, seen = VarianceOf(all);
        double Excess(Func<int, int[]> fewer) => axes.Length < 2 || seen == 0 ? 1 : Math.Max(
            1, axes.Min(axis => VarianceOf([.. blocks.SelectMany(block => CellsOf(block, fewer(axis)))])) / seen);
        double ofAnatomy = Excess(axis => [.. axes.Except([axis])]), share = Math.Pow(ofAnatomy, -AnatomyExponent / 2);
        double ofSharedNoise = Excess(axis => [axis]) / Math.Pow(ofAnatomy, axes.Length - 1);
        double errorFactor = ErrorOfEstimate * Math.Pow(Math.Max(1, ofSharedNoise), SharedNoiseExponent);
        double? given = GivenNoise(input, blocks, diffusivity);
        double noise = given ?? share * Math.Sqrt(seen);
        Scales = new TissueScales(diffusivity, TensorNoise.White(NoiseOfSize * noise, noise))
        {
            Differences = given is null && all.Length > 0 ? new(axes, share, errorFactor) : null,
        };
        Scales = Scales with
        {
            GiantShare = (double)sizes.Count(size => size > Scales.LargestSize) / Math.Max(1, sizes.Length),
        };
    }

    private TissueScales Scales { get; }

    /// <summary>
    /// Surveys the input without its exactly round tensors, because DIPY fills background with tiny ones. If they are
    /// about as large as the tissue, as in a phantom, they are included.
    /// </summary>
    public static TissueScales Of(IRestorable input, CancellationToken cancellation)
    {
        var survey = new TensorSurvey(input, skipsSpheres: true, cancellation);
        bool spheresAreTissue = survey.sizeOfSpheres > survey.Scales.SmallestSize;
        return (spheresAreTissue ? new TensorSurvey(input, skipsSpheres: false, cancellation) : survey).Scales;
    }

    /// <summary>The typical value of the noise that the user has given for some tensors, or null.</summary>
    private static double? GivenNoise(IRestorable input, List<Patch> blocks, double diffusivity)
    {
        if (input is not ManifoldImage { Options: { Noise: { } text } options })
            return null;
        double given = options.NoiseLevel ?? Statistics.Median(
            blocks.SelectMany(block => block[Channel.GivenNoise]).Where(ImageOptions.IsNoiseLevel));
        return given < MostGivenNoise * diffusivity ? given : throw new InputException(
            $"{Setting.Noise.Mention(text)} gives {(double.IsNaN(given) ? "no noise" : $"a noise of {given:g3}")}, " +
            $"and the tensors' MD is {diffusivity:g3}.\nFor tensors it is the standard deviation of their entries. " +
            "The noise of a scan's signal goes with tessera fit.");
    }

    private static bool IsSphere(SymmetricTensor tensor) => tensor.FractionalAnisotropy < 1e-5;

    private static double VarianceOf(Cell[] cells) =>
        cells.Length > 0 ? Statistics.Median(cells.Select(cell => cell.MeanSquare)) / MedianOfMeanSquare : 0;

    private Cell[] CellsOf(Patch block, int[] axes)
    {
        if (axes.Length == 0)
            return [];
        double[] tensors = block.Spread(block.Points, 6), squares = TensorDifferences.MeanSquares(
            block, axes, tensor => tensor.IsSound() && !(skipsSpheres && IsSphere(tensor)));
        List<Cell> cells = [];
        for (int voxel = 0; voxel < squares.Length; voxel++)
        {
            if (double.IsFinite(squares[voxel]))
                cells.Add(new Cell(SymmetricTensor.Of(tensors.AsSpan(6 * voxel)).MeanDiffusivity, squares[voxel]));
        }

        return [.. cells];
    }

    /// <summary>A voxel amid tissue.</summary>
    private readonly record struct Cell(double Diffusivity, double MeanSquare);
}
