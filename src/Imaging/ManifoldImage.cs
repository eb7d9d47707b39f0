using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging;

/// <summary>A file seen as a grid of points on a manifold. All unusable input is refused with an <see cref="InputException"/>.</summary>
internal sealed class ManifoldImage : IRestorable
{
    private readonly ArrayFile file;
    private readonly Overlay? mask, fill;
    private readonly ChannelFiles channels = new();
    private readonly bool fillsAll;

    /// <summary>The output, if it is in another format.</summary>
    private (ComputedImage Image, TensorOrder? Order)? converted;

    /// <param name="file">It is disposed of with this.</param>
    /// <param name="options">What the user says about it.</param>
    /// <param name="named">What its values are, or null if it is to show that itself.</param>
    /// <param name="told">What has been found in its values. Without it, they are looked at.</param>
    /// <param name="findMask">Finds the mask in tensors, if the options ask for that and it has not been found.</param>
    public ManifoldImage(
        ArrayFile file,
        ImageOptions options,
        ValueKind? named,
        Findings? told = null,
        Func<ManifoldImage, Overlay>? findMask = null)
    {
        (this.file, Options, told) = (file, options, told?.For(file));
        try
        {
            ValueKind kind = named ?? ValueKind.Of(file.Path, file.Info, options);
            int rank = kind.GridRankOf(file.Path, file.Info, options);
            Periodic = AxisRoles.Periodic(file, rank, options);
            List<string> warnings = [.. file.Warnings];
            fillsAll = options.Fill == ImageOptions.FillAll;
            mask = !options.FindsMask ? Overlay.Open(Setting.Mask, options.MaskPath, file, rank, options.IsLiteral)
                : told?.MaskRuns is { } runs ? Overlay.OfRuns(runs, file.Info.GridSize(rank))
                : null;
            Array = new MaskedArray(file, rank, mask);
            Spacing = VoxelSpacing.Resolve(Array, options.Spacing, warnings);
            var survey = new ValueSurvey(Array, options, warnings, told?.Values);
            (Codec, ManifoldName) = (survey.ChooseCodec(kind), kind.Name);
            if (options.FindsMask && mask is null)
            {
                mask = HoldsTensors && findMask is not null
                    ? findMask(this)
                    : throw new InputException(
                        $"{Setting.Mask.Mention("auto")} finds a brain in a scan or in its tensors, "
                        + $"and {file.Path} is neither.");
                Array = Array with { Mask = mask };
            }

            fill = Overlay.Open(Setting.Fill, fillsAll ? null : options.Fill, file, rank, options.IsLiteral);
            channels.Open(options, file, rank);
            double weightUnit = told is null && channels[Channel.Weights] is { } weights && !options.IsLiteral
                ? WeightSurvey.UnitOf(weights, Manifold, warnings)
                : 1;
            Findings = told ?? new Findings([.. warnings]) { Values = survey.Found, MaskRuns = mask?.Runs, WeightUnit = weightUnit };
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public MaskedArray Array { get; }

    public VoxelCodec Codec { get; }

    /// <summary>In the file's axis order, with 1 for the axes that a 1-D or 2-D grid lacks.</summary>
    public Int3 Size => Array.Size;

    public int GridRank => Array.GridRank;

    public double[] Spacing { get; }

    public (Int3 Given, Int3 Found) Periodic { get; }

    public string ManifoldName { get; }

    public ManifoldSpec Manifold => Codec.Manifold;

    public TensorOrder? TensorOrder => (Codec as TensorCodec)?.Order;

    public Findings Findings { get; }

    public IReadOnlyList<string> Warnings => Findings.Warnings;

    public IReadOnlyList<ArrayFile> Files =>
        [file, .. new[] { mask?.File, fill?.File }.OfType<ArrayFile>(), .. channels.Files];

    public ImageOptions Options { get; }

    public bool HoldsTensors => Manifold.MatrixSize == 3;

    public bool HoldsDiffusionTensors =>
        HoldsTensors
            && ManifoldName == ValueKind.Spd.Name
            && file is not MemoryArray
            && (ArrayFormat.Of(file).IsOfScanners || Findings.Values.HasSizeOfDiffusion);

    public bool HoldsInterferogram =>
        Manifold is CircleSpec && Size is { X: > 1, Y: > 1, Z: 1 } && file is not MemoryArray
        && (file.Info.Type.IsComplex || file.Info.Hint == ValueHint.Radar || ArrayFormat.Of(file).IsOfSatellites);

    public bool HoldsPhotograph => Manifold.HasHue && Options.Manifold is null && file.Info.Hint == ValueHint.Picture;

    public string?[] Paths => [.. Files.SelectMany(one => one.Companions.Prepend(one.Path)), Options.OperatorPath];

    public static ManifoldImage Open(
        string path,
        ImageOptions options,
        FileContext context,
        Findings? told = null,
        Func<ManifoldImage, Overlay>? findMask = null)
    {
        (ArrayFile file, Slicing slicing) = OpenFile(path, options, context);
        if (slicing.Axes.Length > 0 && options.Slice is null)
        {
            file.Dispose();
            throw new Refusal.SeveralSlices(path).ToException();
        }

        file = options.Slice is { } slice ? new SlicedFile(file, slicing, slice) : file;
        return new ManifoldImage(file, options, ValueKind.NamedIn(options), told, findMask);
    }

    /// <summary>Opens a whole file for values of the kind that the options name, and finds its batch axes.</summary>
    public static (ArrayFile File, Slicing Slicing) OpenFile(string path, ImageOptions options, FileContext context)
    {
        ValueKind? named = ValueKind.NamedIn(options);
        bool hasComponents = named?.Fits([]) == false || options.Euler is not null;
        ArrayFile file = ArrayFormat.OpenFile(path, context, options.Reading with { HasComponents = hasComponents });
        try
        {
            if (named == ValueKind.Circle && options is { NamesAngles: false, Batch: [] }
                && ArrayFormat.Of(file).IsOfSatellites
                && file.Info is { Shape: [_, _, 2], GridRank: 2, Type.IsComplex: false }
                && file.Info.AxisAt(2).Kind == AxisKind.Component)
                file = new ComplexBands(file);
            return (file, AxisRoles.Batch(file, options, named));
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public (ImageOptions, Findings) DescribeResult(string path, FileContext context)
    {
        ImageOptions options =
            Options with { Manifold = ManifoldName, Fill = null, WeightsPath = null, Noise = null, IsWhole = true };
        var format = ArrayFormat.Of(path, context.Store, hasColumns: Options.Columns.Count > 0);
        if (converted is not { } result)
        {
            bool isOnePlane = file.Info.GridRank == 2 && format.IsOfSatellites;
            return (isOnePlane ? options with { Dataset = null } : options, Findings);
        }

        string[] columns = format.HasColumns
            ? [.. Enumerable.Range(1, Traits.Width(result.Image.Info)).Select(column => $"{column}")]
            : [];
        options = options with
        {
            Dataset = null,
            NoData = null,
            Columns = columns,
            TensorOrder = null,
            Spacing = null,
            Periodic = [],
        };
        return (options, Findings with { Values = Findings.Values with { Order = result.Order } });
    }

    /// <summary>Reads a box that lies within the grid.</summary>
    public Patch Read(Box box) => Read(box, damage: VoxelKind.Damaged);

    public Patch ReadMeasured(Box box) => Read(box, damage: VoxelKind.Known);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Patch Read(Box box, VoxelKind damage)
    {
        double[] inside = mask?.Read(box) ?? [], named = fill?.Read(box) ?? [];
        int width = Array.SamplesPerVoxel, coordinates = Manifold.Coordinates, voxel = 0, known = 0;
        var kinds = new VoxelKind[box.Volume];
        file.CountRead(box.Volume * width);

        // The points are gathered over samples that are done with. Where they are longer, the samples lie further back.
        int growth = Math.Max(0, coordinates - width);
        double[] buffer = SampleBuffers.Pool.Rent(checked(kinds.Length * (width + growth))), point = new double[coordinates];
        foreach (Box slab in file.Slabs(GridRank, box))
        {
            Span<double> samples = buffer.AsSpan(known * coordinates + (int)slab.Volume * growth, (int)slab.Volume * width);
            for (file.Read(GridRank, slab, samples); !samples.IsEmpty; samples = samples[width..], voxel++)
            {
                if (mask is not null && !Overlay.IsSet(inside[voxel]))
                    continue;
                VoxelKind kind = fill is not null && Overlay.IsSet(named[voxel]) ? VoxelKind.Filled : Codec.Decode(samples[..width], point);
                kind = kind == VoxelKind.Damaged ? damage : kind;
                kinds[voxel] = kind == VoxelKind.Outside && fillsAll ? VoxelKind.Filled : kind;
                if (kind != VoxelKind.Known)
                    continue;

                for (int i = 0; i < point.Length; i++)
                    buffer[known * coordinates + i] = point[i];
                known++;
            }
        }

        double[] points = GC.AllocateUninitializedArray<double>(known * coordinates);
        buffer.AsSpan(0, points.Length).CopyTo(points);
        SampleBuffers.Pool.Return(buffer);
        Patch patch = channels.AddTo(new Patch(box, kinds, points));
        foreach (ref double weight in patch.Weights.AsSpan())
            weight = Weight(weight);
        return patch;
    }

    /// <summary>
    /// In the input's format it is a patched copy. In another, it is the conversion of one. An array in memory that is
    /// given an empty path is copied in memory.
    /// </summary>
    public ImageOutput CreateOutput(Destination destination)
    {
        destination = destination.Protecting(Paths);
        Action<Patch, ArrayWriter> encode = new VoxelWriter(Array, Codec).Write;
        if (file is SlicedFile
            || (file is MemoryArray ? destination.Path.Length == 0 : ArrayFormat.IsCopy(file, destination)))
        {
            return new ImageOutput(file.CreateCopy(destination, GridRank), encode, Array.SamplesPerVoxel)
            {
                Losses = ArrayFormat.Warning(destination.Path, file.LostInCopy),
            };
        }

        var patched = new PatchedArray(file.Path, file.Info, GridRank, file, destination.Context);
        (ComputedImage image, TensorTarget? tensors) =
            Conversions.Of(new MaskedArray(patched, GridRank, Mask: null), Codec, destination, order: null);
        converted = (image, tensors?.Order);
        ArrayWriter target = image.CreateFile(destination);
        void Convert(CancellationToken cancellation) =>
            image.WriteTo(target, destination.Context with { Cancellation = cancellation });
        return new ImageOutput(patched.WriterFor(Convert, target), encode, Array.SamplesPerVoxel)
        {
            Losses = [.. ArrayFormat.Losses(destination, image.Info), .. tensors?.Warnings(file.Path) ?? []],
        };
    }

    public void Dispose()
    {
        foreach (IDisposable? part in (IDisposable?[])[file, mask, fill, channels])
            part?.Dispose();
    }

    /// <summary>Where a coherence map has no value, the phase is not to be trusted.</summary>
    private double Weight(double factor) => double.IsNaN(factor) ? 0 : factor is >= 0 and < double.PositiveInfinity ? factor / Findings.WeightUnit
        : throw new InputException(
            $"{Setting.Weights.Mention(Options.WeightsPath)} holds {factor}. Weights are finite, and 0 or more.");
}
