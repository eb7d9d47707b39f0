using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A scan as the tensors of a <see cref="RobustFit"/>, each with its deviations. They need not be positive definite.
/// Every voxel is fitted once, into scratch space. One whose signals do not determine a tensor is damaged.
/// </summary>
internal sealed class FittedScan : DiffusionScan
{
    private const int Width = RobustFit.Width, BytesPerVoxel = Width * sizeof(float);

    /// <summary>With this many images to spare, every fourth voxel is enough to map the noise.</summary>
    private const int ManySpareImages = 16;

    private readonly Tiling pieces;
    private readonly FitFindings found;
    private readonly UsableSignals usable;
    private readonly RobustFit fit;

    /// <summary>The map of σ that the residuals show. It is null if the user gives σ, or if nothing shows it.</summary>
    private readonly NoiseMap? noise;

    private readonly Lazy<ByteStore> fits;

    /// <summary>The remarks of each piece. Asking for a value fits that piece, once.</summary>
    private readonly ConcurrentDictionary<int, Lazy<long[]>> fitted = [];

    public FittedScan(Scan scan)
        : base(scan)
    {
        (found, pieces) = (scan.Told?.Fit ?? FitCalibration.Of(scan), scan.Array.Pieces);
        usable = new UsableSignals(scan, Faults);
        fit = new RobustFit(scan.Gradients, found.Noise) { TrustsSigma = scan.Options.Noise is not null };
        if (!fit.TrustsSigma && Sigma is { } typical)
            noise = new NoiseMap(Size, typical, Spare, SquaredResiduals);
        fits = new(() => scan.Array.File.Context.Take(Size.Volume * BytesPerVoxel, isSparse: true));
    }

    /// <summary>The typical noise of the signal, or null if there are too few images to tell.</summary>
    public double? Sigma => fit.Noise.Sigma > 0 ? fit.Noise.Sigma : null;

    public bool HasFloor => fit.Noise.HasFloor && Sigma is not null;

    public override TensorNoise? TensorNoise => found.TensorNoise;

    /// <summary>The median MD of the tissue.</summary>
    public double Diffusivity => found.Diffusivity;

    public SliceFault[] Faults => found.Faults;

    public override Findings Findings => Scan.Told ?? Scan.Findings with { Fit = found };

    /// <summary>The degrees of freedom of a voxel's residuals.</summary>
    private int Spare => Scan.Used.Length - LogSignalFit.Unknowns;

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
    public void FitPieces(Box box) => pieces.Overlapping(box).ForEach(piece => Fitted(piece));

    /// <summary>Sums the remarks of the pieces that start in the box, so that no piece is counted twice.</summary>
    public override long[] Remarks(Box box)
    {
        var sums = new long[2 * Scan.Volumes];
        foreach (int piece in pieces.Overlapping(box).Where(piece => box.Contains(pieces[piece].Start)))
            sums = [.. sums.Zip(Fitted(piece), (a, b) => a + b)];
        return sums;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected override Patch ReadTensors(Box box)
    {
        float[] stored = Load(box);
        var kinds = new VoxelKind[box.Volume];
        for (int voxel = 0; voxel < kinds.Length; voxel++)
        {
            float deviation = stored[voxel * Width + RobustFit.Deviation];
            kinds[voxel] =
                deviation == 0 ? VoxelKind.Outside : float.IsNaN(deviation) ? VoxelKind.Damaged : VoxelKind.Known;
        }

        return new Patch(box, kinds, OfKnown(stored, kinds, 0, 6))
            .With(Channel.Deviations, OfKnown(stored, kinds, RobustFit.SizeDeviation, 2))
            .With(Channel.Noise, OfKnown(stored, kinds, RobustFit.Sigma, 1));
    }

    public override double[] ReadS0(Box box) =>
        [.. Load(box).Chunk(Width).Select(voxel => voxel[RobustFit.Deviation] > 0 ? (double)voxel[RobustFit.S0] : 0)];

    public override void Dispose()
    {
        if (fits.IsValueCreated)
            fits.Value.Dispose();
        base.Dispose();
    }

    /// <summary>Some consecutive numbers of each known voxel's fit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] OfKnown(float[] stored, VoxelKind[] kinds, int first, int count)
    {
        var values = new double[kinds.AsSpan().Count(VoxelKind.Known) * count];
        for (int voxel = 0, next = 0; voxel < kinds.Length; voxel++)
        {
            for (int i = 0; i < count && kinds[voxel] == VoxelKind.Known; i++)
                values[next++] = stored[voxel * Width + first + i];
        }

        return values;
    }

    /// <summary>The mean square of the residuals of a first fit, for the voxels that map the noise.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] SquaredResiduals(Box box)
    {
        static bool IsEveryFourth(Int3 voxel) => (voxel.X + voxel.Z) % 2 == 0 && (voxel.Y + voxel.Z) % 2 == 0;
        SignalPatch patch = usable.Read(box, Spare < ManySpareImages ? null : IsEveryFourth);
        (double[] residuals, var means) = (fit.Residuals(patch.Signals), new double[box.Volume]);
        Array.Fill(means, double.NaN);
        for (int i = 0; i < patch.Voxels.Length; i++)
        {
            (double squares, int count) = (0, 0);
            foreach (double residual in residuals.AsSpan(i * usable.Images, usable.Images))
            {
                if (!double.IsNaN(residual))
                    (squares, count) = (squares + residual * residual, count + 1);
            }

            means[patch.Voxels[i]] = squares / count;
        }

        return means;
    }

    /// <summary>The σ of some voxels, or nothing if all have the typical one.</summary>
    private double[] SigmasAt(Box box, int[] voxels)
    {
        if (Scan.Channels[Channel.GivenNoise] is null)
            return noise?.At(box, voxels) ?? [];
        double[] given = Scan.Channels.Read(Channel.GivenNoise, box);
        return Array.ConvertAll(
            voxels, voxel => ImageOptions.IsNoiseLevel(given[voxel]) ? given[voxel] : found.Noise.Sigma);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long[] Fit(Box box)
    {
        (int[] voxels, double[] measured, long[] missing) = usable.Read(box);
        (int images, var unused) = (usable.Images, new long[usable.Images]);
        double[] results = fit.Run(measured, SigmasAt(box, voxels));
        var stored = new float[box.Volume * Width];
        for (int i = 0; i < voxels.Length; i++)
        {
            for (int part = 0; part < Width; part++)
                stored[voxels[i] * Width + part] = (float)results[i * Width + part];
            for (int k = 0; k < images; k++)
                unused[k] += double.IsNaN(measured[i * images + k]) ? 1 : 0;
        }

        foreach ((long offset, Range row) in Rows(box))
            fits.Value.Write(offset, MemoryMarshal.AsBytes(stored.AsSpan(row)));
        var remarks = new long[2 * Scan.Volumes];
        foreach ((int k, int volume) in Scan.Used.Index())
            (remarks[volume], remarks[Scan.Volumes + volume]) = (unused[k] - missing[k], missing[k]);
        return remarks;
    }

    private long[] Fitted(int piece) => fitted.GetOrAdd(piece, _ => new Lazy<long[]>(() => Fit(pieces[piece]))).Value;

    private float[] Load(Box box)
    {
        FitPieces(box);
        var stored = new float[box.Volume * Width];
        foreach ((long offset, Range row) in Rows(box))
        {
            Span<byte> target = MemoryMarshal.AsBytes(stored.AsSpan(row));
            fits.Value.Fetch(offset, target).CopyTo(target);
        }

        return stored;
    }

    /// <summary>Where each row of a box lies in the scratch space, and among the box's numbers.</summary>
    private IEnumerable<(long Offset, Range Row)> Rows(Box box)
    {
        foreach (Int3 start in box with { End = box.End.With(2, box.Start.Z + 1) })
        {
            int first = box.IndexOf(start) * Width;
            long voxel = ((long)start.X * Size.Y + start.Y) * Size.Z + start.Z;
            yield return (voxel * BytesPerVoxel, first..(first + box.Size.Z * Width));
        }
    }
}
