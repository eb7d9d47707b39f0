using System.Runtime.CompilerServices;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Texture;

namespace Tessera.Recipes.Diffusion;

/// <summary>A scan as the input of a job whose result is tensors. It owns the scan.</summary>
internal abstract class DiffusionScan(Scan scan) : IRestorable
{
    private TensorTarget? target;

    public Scan Scan => scan;

    public Int3 Size => scan.Array.Size;

    public int GridRank => scan.Array.GridRank;

    public double[] Spacing => scan.Spacing;

    public string ManifoldName => ValueKind.Spd.Name;

    public ManifoldSpec Manifold { get; } = new SpdSpec(3);

    /// <summary>The result's tensor order, or null until its format is known.</summary>
    public TensorOrder? TensorOrder => target?.Order;

    public abstract Findings Findings { get; }

    public IReadOnlyList<string> Warnings => Findings.Warnings;

    public IReadOnlyList<ArrayFile> Files => scan.Files;

    public string?[] Paths => scan.Paths;

    public bool HoldsDiffusionTensors => true;

    public virtual TensorNoise? TensorNoise => null;

    /// <summary>A power of two near the typical signal.</summary>
    protected abstract double SignalUnit { get; }

    private double[][] DesignInResultFrame =>
        field ??= Array.ConvertAll(
            scan.Gradients,
            gradient => TensorFit.DesignRow(gradient.Length == 1 ? gradient : target!.Turn(gradient)));

    public static DiffusionScan Open(
        string path, ImageOptions options, ScanSpec request, FileContext context, Findings? told)
    {
        var scan = new Scan(path, options, request, context, told);
        try
        {
            return request.IsPlain ? new SignalScan(scan) : new FittedScan(scan);
        }
        catch
        {
            scan.Dispose();
            throw;
        }
    }

    public Patch Read(Box box) => scan.Channels.AddTo(ReadTensors(box));

    public abstract long[] Remarks(Box box);

    public Patch ReadMeasured(Box box) => Read(box);

    /// <summary>The tensors as they were first fitted, in the result's frame.</summary>
    public IImageSource InResultFrame() => new Turned(this, target!);

    /// <summary>The unweighted signal of each voxel of a box; 0 where none was fitted.</summary>
    public abstract double[] ReadS0(Box box);

    /// <summary>Tensors are fitted in the frame of the directions, and turned into that of the file.</summary>
    public ImageOutput CreateOutput(Destination destination)
    {
        ArrayInfo grid = ComputedImage.OnGridOf(scan.Array.File, GridRank, [], _ => []).Info;
        if (grid.Placement is { } place)
            grid = grid with { Placement = place with { MeasurementFrame = scan.Table.Frame } };
        target = new TensorTarget(destination, grid, Imaging.TensorOrder.Fsl, scan.Options.TensorOrder);
        ArrayWriter writer = ArrayFormat.Of(destination).Create(destination.Protecting(Paths), target.Info);
        return new ImageOutput(writer, Write, target.Info.SamplesPerVoxel(GridRank))
        {
            Losses = ArrayFormat.Losses(destination, target.Info),
        };
    }

    public (ImageOptions, Findings) DescribeResult(string path, FileContext context) =>
        (new ImageOptions { Manifold = ManifoldName }, new Findings([]) { Values = new() { Order = TensorOrder } });

    /// <summary>For each voxel, the signals S₀·exp(−b·gᵀDg) of the images that were fitted.</summary>
    /// <param name="box">The voxels.</param>
    /// <param name="tensors">Six entries for each, in the result's frame.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Predict(Box box, double[] tensors)
    {
        double[][] design = DesignInResultFrame;
        double[] s0 = ReadS0(box), signals = new double[s0.Length * design.Length];
        for (int voxel = 0; voxel < s0.Length; voxel++)
        {
            ReadOnlySpan<double> tensor = tensors.AsSpan(6 * voxel, 6);
            for (int k = 0; s0[voxel] > 0 && k < design.Length; k++)
                signals[voxel * design.Length + k] = s0[voxel] * TensorFit.Attenuation(design[k], tensor);
        }

        return signals;
    }

    /// <summary>
    /// For each voxel, the root mean square by which <see cref="Predict"/> misses the finite signals, outliers
    /// included.
    /// </summary>
    /// <param name="box">The voxels.</param>
    /// <param name="tensors">Six entries for each, in the result's frame.</param>
    /// <param name="s0">What <see cref="ReadS0"/> returns for them.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Residuals(Box box, double[] tensors, double[] s0)
    {
        const int Unknowns = LogSignalDesign.Unknowns;
        (var design, var residuals) = (new DesignMatrix(DesignInResultFrame), new double[box.Volume]);
        Tiling pieces = scan.Array.PiecesToGather;
        foreach (int piece in pieces.Overlapping(box))
        {
            VoxelList voxels = scan.Array.Inside(pieces[piece].Intersect(box));
            using VoxelRows signals = scan.Array.Gather(voxels, 1 / SignalUnit);
            UsableSignals.MarkMissing(signals);
            var unknowns = new double[voxels.Count * Unknowns];
            for (int i = 0; i < voxels.Count; i++)
            {
                int voxel = box.IndexOf(voxels.Positions[i]);
                tensors.AsSpan(6 * voxel, 6).CopyTo(unknowns.AsSpan(i * Unknowns));
                unknowns[i * Unknowns + 6] = s0[voxel] > 0 ? Math.Log(s0[voxel] / SignalUnit) : 0;
            }

            double[] errors = SignalErrors.RootMeanSquares(design, unknowns, signals);
            for (int i = 0; i < errors.Length; i++)
            {
                int voxel = box.IndexOf(voxels.Positions[i]);
                residuals[voxel] = s0[voxel] > 0 ? SignalUnit * errors[i] : 0;
            }
        }

        return residuals;
    }

    public virtual void Dispose() => scan.Dispose();

    protected abstract Patch ReadTensors(Box box);

    /// <summary>The tensors to write for the known voxels of a result.</summary>
    protected virtual double[] TensorsOf(Patch result) => result.Points;

    private void Write(Patch patch, ArrayWriter writer) => writer.Write(
        patch.Box,
        target!.Encode(patch.Spread(TensorsOf(patch), 6)),
        Array.ConvertAll(patch.Kinds, kind => kind == VoxelKind.Known));

    private sealed class Turned(DiffusionScan scan, TensorTarget target) : IImageSource
    {
        public Int3 Size => scan.Size;

        public Patch Read(Box box)
        {
            Patch patch = scan.Read(box);
            return patch with { Points = [.. patch.Points.Chunk(6).SelectMany(target.TurnTensor)] };
        }
    }
}
