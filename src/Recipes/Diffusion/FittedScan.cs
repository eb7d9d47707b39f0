using Tessera.Imaging;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A scan as the tensors of a <see cref="RobustFit"/>, each with its deviations. They need not be positive definite.
/// Every voxel is fitted once, into a store. One whose signals do not determine a tensor is damaged.
/// </summary>
internal sealed class FittedScan : DiffusionScan
{
    /// <summary>With this many images to spare, every fourth voxel is enough to map the noise.</summary>
    private const int ManySpareImages = 16;

    private readonly Tiling pieces;
    private readonly FitFindings found;
    private readonly UsableSignals usable;
    private readonly RobustFit fit;

    /// <summary>The map of σ that the residuals show. It is null if the user gives σ, or if nothing shows it.</summary>
    private readonly NoiseMap? noise;

    private readonly FitStore fits;

    /// <summary>The remarks of each piece that has been fitted.</summary>
    private readonly long[][] remarks;

    private readonly OncePerPiece fitting;

    public FittedScan(Scan scan)
        : base(scan)
    {
        (found, pieces) = (scan.Told?.Fit ?? FitCalibration.Of(scan), scan.Array.PiecesToGather);
        usable = new UsableSignals(scan, found.Unit, Faults);
        fit = new RobustFit(scan.Design, found.Noise, found.Unit) { TrustsSigma = scan.Options.Noise is not null };
        if (!fit.TrustsSigma && Sigma is { } typical)
            noise = new NoiseMap(pieces, typical, Spare, SquaredResiduals);
        (fits, remarks) = (new FitStore(pieces, scan.Array.File.Context), new long[pieces.Count][]);
        fitting = new OncePerPiece(pieces, Fit);
    }

    /// <summary>The typical noise of the signal, or null if there are too few images to tell.</summary>
    public double? Sigma => fit.Noise.Sigma > 0 ? fit.Noise.Sigma : null;

    public bool HasFloor => fit.Noise.HasFloor && Sigma is not null;

    public override TensorNoise? TensorNoise => found.TensorNoise;

    /// <summary>The median MD of the tissue.</summary>
    public double Diffusivity => found.Diffusivity;

    public SliceFault[] Faults => found.Faults;

    public override Findings Findings => Scan.Told ?? Scan.Findings with { Fit = found };

    protected override double SignalUnit => found.Unit;

    /// <summary>The degrees of freedom of a voxel's residuals.</summary>
    private int Spare => Scan.Used.Length - LogSignalDesign.Unknowns;

    /// <summary>Splits the summed remarks into two counts for each volume of the file.</summary>
    /// <returns>
    /// The signals that were set aside, those of faulty slices included; and those that are not finite in voxels that
    /// have others.
    /// </returns>
    public static (long[] Outliers, long[] Missing) Unused(long[] remarks) =>
        (remarks[..(remarks.Length / 2)], remarks[(remarks.Length / 2)..]);

    /// <summary>
    /// Fits the pieces that overlap the box. Otherwise each is fitted by the first thread that reads it.
    /// </summary>
    public void FitPieces(Box box) => fitting.Cover(box);

    /// <summary>Sums the remarks of the pieces that start in the box, so that no piece is counted twice.</summary>
    public override long[] Remarks(Box box)
    {
        FitPieces(box);
        var sums = new long[2 * Scan.Volumes];
        foreach (int piece in pieces.Overlapping(box))
        {
            for (int i = 0; i < sums.Length && box.Contains(pieces[piece].Start); i++)
                sums[i] += remarks[piece][i];
        }

        return sums;
    }

    public override double[] ReadS0(Box box)
    {
        using FitStore.Results results = Load(box);
        var s0 = new double[box.Volume];
        for (int voxel = 0; voxel < s0.Length; voxel++)
            s0[voxel] = results.Kinds[voxel] == VoxelKind.Known ? found.Unit * results[voxel][RobustFit.S0] : 0;
        return s0;
    }

    public override void Dispose()
    {
        fits.Dispose();
        base.Dispose();
    }

    protected override Patch ReadTensors(Box box)
    {
        using FitStore.Results results = Load(box);
        (VoxelKind[] kinds, double perSigma) = (results.Kinds, Sigma is null ? 1 / found.Unit : 1);
        int count = kinds.AsSpan().Count(VoxelKind.Known);
        (var points, var deviations, var sigmas) = (new double[6 * count], new double[2 * count], new double[count]);
        for (int voxel = 0, known = 0; voxel < kinds.Length; voxel++)
        {
            if (kinds[voxel] != VoxelKind.Known)
                continue;
            ReadOnlySpan<float> result = results[voxel];
            for (int i = 0; i < 6; i++)
                points[6 * known + i] = result[i];
            deviations[2 * known] = perSigma * result[RobustFit.SizeDeviation];
            deviations[2 * known + 1] = perSigma * result[RobustFit.Deviation];
            sigmas[known++] = found.Unit * result[RobustFit.Sigma];
        }

        return new Patch(box, kinds, points).With(Channel.Deviations, deviations).With(Channel.Noise, sigmas);
    }

    /// <summary>The mean square of the residuals of a first fit, for the voxels that map the noise.</summary>
    private (VoxelList, double[]) SquaredResiduals(Box box)
    {
        using SignalPatch patch = usable.Read(box, isSparse: Spare >= ManySpareImages);
        return (patch.Voxels, fit.MeanSquares(patch.Signals));
    }

    /// <summary>The σ of some voxels, or nothing if all have the typical one.</summary>
    private double[] SigmasAt(VoxelList voxels)
    {
        if (Scan.Channels[Channel.GivenNoise] is null)
            return noise?.At(voxels) ?? [];
        (double[] given, var sigmas) = (Scan.Channels.Read(Channel.GivenNoise, voxels.Box), new double[voxels.Count]);
        for (int i = 0; i < sigmas.Length; i++)
        {
            double own = given[voxels.IndexInBox(i)];
            sigmas[i] = ImageOptions.IsNoiseLevel(own) ? own : found.Noise.Sigma;
        }

        return sigmas;
    }

    private void Fit(int piece)
    {
        using SignalPatch patch = usable.Read(pieces[piece]);
        (var outliers, var counts) = (new long[usable.Images], new long[2 * Scan.Volumes]);
        fits.Add(piece, patch.Voxels, results => outliers = fit.Run(patch.Signals, SigmasAt(patch.Voxels), results));
        for (int k = 0; k < outliers.Length; k++)
        {
            counts[Scan.Used[k]] = outliers[k] + patch.Faulty[k];
            counts[Scan.Volumes + Scan.Used[k]] = patch.Missing[k];
        }

        remarks[piece] = counts;
    }

    private FitStore.Results Load(Box box)
    {
        FitPieces(box);
        return fits.Read(box);
    }
}
