using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A scan for the data term on the signal: each voxel's signals, and a first fit to start from. S₀ is the mean of the
/// unweighted images. A voxel whose S₀ is not positive, or that lacks a signal, is outside.
/// </summary>
internal sealed class SignalScan : DiffusionScan
{
    /// <summary>A weighted signal this many times its S₀ and the tissue's usual signal is a spike.</summary>
    private const double Spike = 20;

    private readonly int[] unweighted, weighted;
    private readonly double unit;
    private volatile bool hasReadSpike;

    public SignalScan(Scan scan)
        : base(scan)
    {
        GradientTable table = scan.Table;
        weighted = [.. table.Images.Where(table.IsWeighted)];
        unweighted = [.. table.Images.Except(weighted)];
        if (unweighted.Length == 0)
        {
            throw new InputException(
                $"{table.SourceOfB} has no b-value up to {GradientTable.LargestUnweighted}, " +
                $"from which the plain fit takes S₀.\nAdd {Setting.Recipe.Mention("dti")}, which fits S₀.");
        }

        if (scan.Request.Shells is null
            && ImageChoice.Of(table, shells: null, scan.Slowness).Used.Length < table.B.Length)
            scan.Warnings.Add(
                $"The plain fit takes all shells, though the tensor does not describe b = {table.B.Max():f0}. " +
                $"{Setting.Shells.Mention()} picks some.");
        Gradients = new NumberList([.. weighted.SelectMany(table.Gradient)]);
        unit = scan.Told?.SignalUnit ?? MedianSignal();
    }

    /// <summary>√b·g for each weighted image.</summary>
    public NumberList Gradients { get; }

    public override Findings Findings => Scan.Told ?? Scan.Findings with { SignalUnit = unit };

    protected override double SignalUnit => SignalRange.UnitNear(unit);

    /// <summary>
    /// Whether the summed remarks show a spike. A spike's error would dwarf the rest of the energy, and so end the run
    /// early.
    /// </summary>
    public static bool HasSpike(long[] remarks) => remarks is [> 0];

    public override long[] Remarks(Box box) => [hasReadSpike ? 1 : 0];

    protected override Patch ReadTensors(Box box)
    {
        Patch patch = ReadSignals(box);
        return patch with { Points = TensorFit.Start(Gradients, patch.Signals) };
    }

    public override double[] ReadS0(Box box) =>
        [.. Scan.Array.Read(box).Chunk(Scan.Used.Length).Select(images => HasSignal(images) ? Unweighted(images) : 0)];

    protected override double[] TensorsOf(Patch result) =>
        Scan.Request.KeepsPlainFit
            ? TensorFit.Weighted(Gradients, ReadSignals(result.Box).Signals, unweighted.Length)
            : result.Points;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Patch ReadSignals(Box box)
    {
        (double[] samples, int width) = (Scan.Array.Read(box), Scan.Used.Length);
        var kinds = new VoxelKind[box.Volume];
        List<double> signals = [];
        for (int voxel = 0; voxel < kinds.Length; voxel++)
        {
            ReadOnlySpan<double> images = samples.AsSpan(voxel * width, width);
            if (!HasSignal(images))
                continue;
            kinds[voxel] = VoxelKind.Known;
            double s0 = Unweighted(images);
            signals.Add(s0 / unit);
            foreach (int k in weighted)
            {
                signals.Add(images[k] / unit);
                if (images[k] > Spike * Math.Max(s0, unit))
                    hasReadSpike = true;
            }
        }

        return new Patch(box, kinds, []) { Signals = [.. signals] };
    }

    private bool HasSignal(ReadOnlySpan<double> images) => VoxelCodec.HasData(images) && Unweighted(images) > 0;

    private double Unweighted(ReadOnlySpan<double> images)
    {
        double sum = 0;
        foreach (int k in unweighted)
            sum += images[k];
        return sum / unweighted.Length;
    }

    /// <summary>The median weighted signal of a sample of the tissue.</summary>
    private double MedianSignal()
    {
        List<double[]> voxels = VoxelSampler.Draw(Scan.Array, HasSignal);
        double threshold = Scan.TissueThreshold(voxels, [.. voxels.Select(voxel => Unweighted(voxel))]);
        double[] signals =
        [
            .. voxels.Where(voxel => Unweighted(voxel) > threshold)
                .SelectMany(voxel => weighted.Select(k => voxel[k]))
                .Where(signal => signal > 0)
                .Order(),
        ];
        return signals.Length > 0 ? signals[signals.Length / 2] : throw Scan.NoSignal();
    }
}
