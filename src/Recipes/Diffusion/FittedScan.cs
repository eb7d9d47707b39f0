using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MathNet.Numerics.Statistics;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A scan as the tensors of a <see cref="RobustFit"/>, weighted by their precision. They need not be positive definite.
/// Every voxel is fitted once, into scratch space. One whose signals do not determine a tensor is damaged.
/// </summary>
internal sealed class FittedScan : DiffusionScan
{
    /// <summary>A fit with less than this weight is too noisy for tissue.</summary>
    public const double LeastTissueWeight = 0.4;

    /// <summary>The range of the weights, where typical tissue has 1.</summary>
    private const double LeastWeight = 0.1, MostWeight = 1.5;

    private const int Width = RobustFit.Width, BytesPerVoxel = Width * sizeof(float);

    private readonly int[] lowest;
    private readonly Tiling pieces;
    private readonly FitFindings found;
    private readonly RobustFit fit;
    private readonly ILookup<int, int> faultyImages;
    private readonly Lazy<ByteStore> fits;

    /// <summary>The remarks of each piece. Asking for a value fits that piece, once.</summary>
    private readonly ConcurrentDictionary<int, Lazy<long[]>> fitted = [];

    public FittedScan(Scan scan)
        : base(scan)
    {
        FileContext context = scan.Array.File.Context;
        (lowest, pieces) = (scan.Table.Shells()[0], scan.Array.Pieces);
        Tissue? tissue = scan.Told?.Fit is null ? new Tissue(scan) : null;
        Faults = scan.Told?.Fit?.Faults ?? SliceFaults.Of(scan, tissue!, context.Threads, context.Cancellation);
        faultyImages = Faults.ToLookup(fault => fault.Slice, fault => fault.Image);
        double[][] gradients = [.. scan.Table.Images.Select(scan.Table.Gradient)];
        found = scan.Told?.Fit ?? Calibrate(gradients, tissue!);
        fit = new RobustFit(gradients, found.Noise);
        fits = new(() => context.Take(Size.Volume * BytesPerVoxel, isSparse: true));
    }

    /// <summary>The noise of the signal, or null if there are too few images to tell.</summary>
    public double? Sigma => fit.Noise.Sigma > 0 ? fit.Noise.Sigma : null;

    public bool HasFloor => fit.Noise.HasFloor && Sigma is not null;

    public override double? TensorNoise => found.TensorNoise;

    public SliceFault[] Faults { get; }

    public override Findings Findings => Scan.Told ?? Scan.Findings with { Fit = found };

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
        List<double> points = [], weights = [];
        Span<double> voxel = stackalloc double[Width];
        for (int index = 0; index < kinds.Length; index++)
        {
            float deviation = stored[index * Width + RobustFit.Deviation];
            kinds[index] =
                deviation == 0 ? VoxelKind.Outside : float.IsNaN(deviation) ? VoxelKind.Damaged : VoxelKind.Known;
            if (kinds[index] != VoxelKind.Known)
                continue;
            for (int i = 0; i < Width; i++)
                voxel[i] = stored[index * Width + i];
            points.AddRange(voxel[..6]);
            weights.Add(Math.Clamp(found.TypicalSpread / Spread(voxel, found.Diffusivity), LeastWeight, MostWeight));
        }

        return new Patch(box, kinds, [.. points]) { Weights = [.. weights] };
    }

    public override double[] ReadS0(Box box) =>
        [.. Load(box).Chunk(Width).Select(voxel => voxel[RobustFit.Deviation] > 0 ? (double)voxel[RobustFit.S0] : 0)];

    public override void Dispose()
    {
        if (fits.IsValueCreated)
            fits.Value.Dispose();
        base.Dispose();
    }

    /// <summary>A fit's deviation relative to its size, which is counted from the tissue's diffusivity up.</summary>
    private static double Spread(ReadOnlySpan<double> voxel, double diffusivity) =>
        voxel[RobustFit.Deviation] / (Math.Max(0, SymmetricTensor.Of(voxel).MeanDiffusivity) + diffusivity);

    /// <summary>
    /// Reads the signals, with NaN for those of faulty slices and for those that are not finite. The latter are counted
    /// as missing.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] ReadUsable(Box box, long[] missing)
    {
        double[] samples = Scan.Array.Read(box);
        foreach (Int3 position in box)
        {
            Span<double> signals = samples.AsSpan(box.IndexOf(position) * missing.Length, missing.Length);
            if (!Tissue.HasSignal(signals, lowest))
            {
                signals.Clear();
                continue;
            }

            for (int k = 0; k < signals.Length; k++)
            {
                if (!double.IsFinite(signals[k]))
                    (signals[k], missing[k]) = (double.NaN, missing[k] + 1);
            }

            foreach (int k in Faults is [var fault, ..] ? faultyImages[position[fault.Axis]] : [])
                signals[k] = double.NaN;
        }

        return samples;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private long[] Fit(Box box)
    {
        int images = Scan.Used.Length;
        (long[] missing, long[] unused) = (new long[images], new long[images]);
        double[] samples = ReadUsable(box, missing);
        List<int> voxels = [];
        for (int voxel = 0; voxel < box.Volume; voxel++)
        {
            Span<double> signals = samples.AsSpan(voxel * images, images);
            if (!signals.ContainsAnyExcept(0))
                continue;
            signals.CopyTo(samples.AsSpan(voxels.Count * images));
            voxels.Add(voxel);
        }

        double[] measured = samples[..(voxels.Count * images)], results = fit.Run(measured);
        var stored = new float[box.Volume * Width];
        for (int i = 0; i < voxels.Count; i++)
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

    private FitFindings Calibrate(double[][] gradients, Tissue tissue)
    {
        double[] Usable(Box box) => ReadUsable(box, missing: new long[Scan.Used.Length]);
        double[] sample = [.. VoxelSampler.Draw(Scan.Array, tissue.Contains, Usable).SelectMany(voxel => voxel)];
        var trial = RobustFit.For(gradients, sample);
        double[][] typical =
            [.. trial.Run(sample).Chunk(Width).Where(voxel => !double.IsNaN(voxel[RobustFit.Deviation]))];
        double diffusivity = Statistics.Median(typical.Select(voxel => SymmetricTensor.Of(voxel).MeanDiffusivity));
        if (!(diffusivity > 0))
        {
            throw new InputException(
                $"The signal in {Scan.Array.File.Path} does not fall with b as tensors would have it.\n" +
                $"Check that the table is this scan's, and give {Setting.Mask.Mention()} if most of it is background.");
        }

        double spread = Statistics.Median(typical.Select(voxel => Spread(voxel, diffusivity)));
        double? noise = trial.Noise.Sigma > 0
            ? 2 * diffusivity * spread * trial.NoiseShare(tissue.TypicalSignal)
            : null;
        return new FitFindings(Faults, trial.Noise, diffusivity, spread, noise);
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
