using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Imaging.Diffusion;

/// <summary>Diffusion-weighted images, seen as signals with a first fit of tensors. A voxel whose S₀ is not positive is outside.</summary>
internal sealed class DiffusionScan : IRestorable
{
    private readonly ArrayFile file;
    private readonly Overlay? mask;
    private readonly MaskedArray array;
    private readonly GradientTable table;
    private readonly TensorOrder? requested;
    private readonly double unit = 1;

    /// <summary>Of the options, the mask and the spacing apply to the scan, and the tensor order to the result.</summary>
    public DiffusionScan(string path, string bvals, string bvecs, ImageOptions options)
    {
        file = ArrayFormat.OpenFile(path);
        try
        {
            GridRank = file.Info.GridRank ?? file.Info.Shape.Length - 1;
            if (GridRank is < 1 or > 3 || file.Info.ValueShape(GridRank) is not [var images] || file.Info.Type.IsComplex)
                throw new InputException($"{path} has the shape {file.Info.ShapeText}. A scan is a grid and then one axis of real images.");
            table = GradientTable.Read(bvals, bvecs, images);
            List<string> warnings = [];
            mask = Overlay.Open("--mask", options.MaskPath, file, GridRank, warnings);
            array = new MaskedArray(file, GridRank, mask);
            (Spacing, unit) = (VoxelSpacing.Resolve(array, options.Spacing, warnings), MedianSignal(warnings));
            (Warnings, Paths, requested) = (warnings, [path, file.CompanionPath, bvals, bvecs, mask?.Path], options.TensorOrder);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public NumberList Gradients => table.Gradients;

    /// <summary>Whether the result is the weighted least-squares fit as it is, positive definite or not.</summary>
    public bool KeepsPlainFit { get; init; }

    public Int3 Size => array.Size;

    public int GridRank { get; }

    public double[] Spacing { get; }

    public string ManifoldName => ValueKind.Spd.Name;

    public ManifoldSpec Manifold { get; } = new(ManifoldKind.Spd, 3);

    /// <summary>The result's, once its format is known.</summary>
    public TensorOrder? TensorOrder { get; private set; }

    public IReadOnlyList<string> Warnings { get; }

    public string?[] Paths { get; }

    public ImageOptions ResultOptions => new() { Manifold = ManifoldName, TensorOrder = TensorOrder };

    public Patch Read(Box box)
    {
        Patch patch = ReadSignals(box);
        return patch with { Points = TensorFit.Start(Gradients, patch.Signals) };
    }

    /// <summary>The tensors are in the frame of the directions, which is FSL's.</summary>
    public IPendingOutput CreateOutput(string path)
    {
        ArrayInfo grid = ComputedImage.OnGridOf(file, GridRank, [], _ => []).Info;
        var target = new TensorTarget(path, grid with { Placement = grid.Placement is { } place ? place with { MeasurementFrame = null } : null },
            Imaging.TensorOrder.Fsl, requested);
        TensorOrder = target.Order;
        return new Output(this, target, ArrayFormat.Of(path).Create(path, target.Info, Paths));
    }

    public void Dispose()
    {
        file.Dispose();
        mask?.Dispose();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Patch ReadSignals(Box box)
    {
        (double[] samples, int width) = (array.Read(box), array.SamplesPerVoxel);
        var kinds = new VoxelKind[box.Volume];
        List<double> signals = [];
        for (int voxel = 0; voxel < kinds.Length; voxel++)
        {
            ReadOnlySpan<double> images = samples.AsSpan(voxel * width, width);
            if (!HasSignal(images))
                continue;
            kinds[voxel] = VoxelKind.Known;
            signals.Add(Unweighted(images) / unit);
            foreach (int k in table.Weighted)
                signals.Add(images[k] / unit);
        }

        return new Patch(box, kinds, []) { Signals = [.. signals] };
    }

    private bool HasSignal(ReadOnlySpan<double> images) => VoxelCodec.HasData(images) && Unweighted(images) > 0;

    private double Unweighted(ReadOnlySpan<double> images)
    {
        double sum = 0;
        foreach (int k in table.Unweighted)
            sum += images[k];
        return sum / table.Unweighted.Length;
    }

    /// <summary>The median weighted signal of a sample of the tissue. Without a mask, tissue is what has over half the mean S₀.</summary>
    private double MedianSignal(List<string> warnings)
    {
        List<double[]> voxels = VoxelSampler.Draw(array, HasSignal);
        double threshold = mask is null && voxels.Count > 0 ? voxels.Average(voxel => Unweighted(voxel)) / 2 : 0;
        List<double[]> tissue = voxels.FindAll(voxel => Unweighted(voxel) > threshold);
        if (4 * tissue.Count < 3 * voxels.Count)
            warnings.Add($"Much of {file.Path} looks like background, which takes long to fit. Leave it out with --mask.");
        double[] signals = [.. tissue.SelectMany(voxel => table.Weighted.Select(k => voxel[k])).Where(signal => signal > 0).Order()];
        return signals.Length > 0
            ? signals[signals.Length / 2]
            : throw new InputException($"{file.Path} has no voxel with a signal. Check the file, and --mask if you gave it.");
    }

    private sealed class Output(DiffusionScan scan, TensorTarget target, ArrayWriter writer) : IPendingOutput
    {
        public void Write(Patch patch)
        {
            double[] points = scan.KeepsPlainFit
                ? TensorFit.Weighted(scan.Gradients, scan.ReadSignals(patch.Box).Signals, scan.table.Unweighted.Length)
                : patch.Points;
            var entries = new double[6 * patch.Kinds.Length];
            for (int voxel = 0, known = 0; voxel < patch.Kinds.Length; voxel++)
            {
                if (patch.Kinds[voxel] == VoxelKind.Known)
                    Array.Copy(points, 6 * known++, entries, 6 * voxel, 6);
            }

            writer.Write(patch.Box, target.Encode(entries));
        }

        public void Commit(CancellationToken cancellation) => writer.Commit(cancellation);

        public void Dispose() => writer.Dispose();
    }
}
