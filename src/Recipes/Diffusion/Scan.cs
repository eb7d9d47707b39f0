using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Fitting;

namespace Tessera.Recipes.Diffusion;

/// <summary>What the user says about a scan, besides the options of any image.</summary>
internal sealed record ScanSpec(GradientFiles Gradients)
{
    public IReadOnlyList<double>? Shells { get; init; }

    /// <summary>Whether the data term is on the signals, and not on tensors that were fitted first.</summary>
    public bool IsPlain { get; init; }

    /// <summary>
    /// Whether the result of a plain fit is the weighted least-squares fit as it is, positive definite or not.
    /// </summary>
    public bool KeepsPlainFit { get; init; }
}

/// <summary>The diffusion-weighted images that are to be fitted, with their table, seen through the mask.</summary>
internal sealed class Scan : IDisposable
{
    private readonly ArrayFile file;
    private readonly Overlay? mask;

    public Scan(string path, ImageOptions options, ScanSpec request, FileContext context, Findings? told = null)
    {
        (file, Options, Request) = (ArrayFormat.OpenFile(path, context, options.Reading), options, request);
        Told = told?.For(file);
        try
        {
            int rank = file.Info.GridRank ?? file.Info.Shape.Length - 1;
            if (rank is < 1 or > 3 || file.Info.ValueShape(rank) is not [var volumes])
                throw new InputException(
                    $"{path} has the shape {file.Info.ShapeText}. A scan is a grid and then one axis of images.");

            GradientTable whole = request.Gradients.Read(file, volumes) ?? throw new InputException(
                $"{path} has no table of gradients, and no .bval and .bvec of its name lie beside it.\n" +
                $"Give {Setting.Bvals.Mention("FILE")} and {Setting.Bvecs.Mention("FILE")}, "
                + $"or {Setting.Grad.Mention("FILE")}.");
            whole = Scaled(whole);
            if (!options.FindsMask)
                mask = Overlay.Open(Setting.Mask, options.MaskPath, file, rank, options.IsLiteral);
            Slowness = Told?.Slowness ?? (request.Shells is null ? MeasureSlowness(whole, rank) : 1);
            var choice = ImageChoice.Of(whole, request.Shells, request.IsPlain ? null : Slowness);
            (Volumes, Used, Table) = (volumes, choice.Used, choice.Table);
            Notes.AddRange(choice.Notes);
            Warnings.AddRange(file.Warnings);
            if (file.Info.Type.IsComplex)
                Notes.Add("the images are complex, and their magnitudes were fitted");

            var unmasked = new MaskedArray(ScanImages.Of(file, rank, Used), rank, null);
            if (options.FindsMask)
            {
                mask = Told?.MaskRuns is { } runs
                    ? Overlay.OfRuns(runs, unmasked.Size)
                    : BrainMask.OfScan(unmasked, Table);
            }

            Array = unmasked with { Mask = mask };
            Spacing = VoxelSpacing.Resolve(Array, options.Spacing, Warnings);
            Channels.Open(options, file, rank);
            Paths = [.. Files.SelectMany(one => one.Companions.Prepend(one.Path)), .. whole.Paths];
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>
    /// The user's options, whose tensor order applies to the result. If they are literal, every gradient is taken for a
    /// unit vector.
    /// </summary>
    public ImageOptions Options { get; }

    public ScanSpec Request { get; }

    /// <summary>What another process has found in the scan's values, or null.</summary>
    public Findings? Told { get; }

    /// <summary>The findings about the scan itself, without those of a fit.</summary>
    public Findings Findings => Told ?? new Findings([.. Warnings]) { MaskRuns = mask?.Runs, Slowness = Slowness };

    /// <summary>The factor of <see cref="SlowDiffusion"/>. It is 1 if it has no bearing on the shells.</summary>
    public double Slowness { get; }

    public IReadOnlyList<ArrayFile> Files => [file, .. new[] { mask?.File }.OfType<ArrayFile>(), .. Channels.Files];

    /// <summary>The number of images in the file.</summary>
    public int Volumes { get; }

    /// <summary>The file's number for each image of <see cref="Array"/> and <see cref="Table"/>.</summary>
    public int[] Used { get; }

    public GradientTable Table { get; }

    /// <summary>√b times the direction, for each image of <see cref="Array"/>.</summary>
    public double[][] Gradients => [.. Table.Images.Select(Table.Gradient)];

    public LogSignalDesign Design => field ??= new LogSignalDesign(Gradients);

    public ChannelFiles Channels { get; } = new();

    public MaskedArray Array { get; }

    public double[] Spacing { get; }

    public string?[] Paths { get; }

    /// <summary>What was done to the table.</summary>
    public List<string> Notes { get; } = [];

    public List<string> Warnings { get; } = [];

    /// <summary>
    /// Returns the S₀ above which a voxel is tissue. It is 0 with a mask. Otherwise it is half the sample's mean. If
    /// few voxels below that are air, as in white matter beside much fluid, only the air is left out.
    /// </summary>
    /// <param name="voxels">The signals of a sample of voxels.</param>
    /// <param name="unweighted">Their S₀.</param>
    public double TissueThreshold(List<double[]> voxels, double[] unweighted)
    {
        if (unweighted.Length == 0)
            throw NoSignal();
        if (mask is not null)
            return 0;
        (double dark, double ceiling) = (unweighted.Average() / 2, Air.Ceiling(Table, voxels));
        int air = unweighted.Count(s0 => s0 <= ceiling);
        if (4 * air > unweighted.Length)
            Warnings.Add(
                $"Much of {file.Path} looks like background, which takes long to fit. " +
                $"Leave it out with {Setting.Mask.Mention("FILE")} or {Setting.Mask.Mention("auto")}.");
        return 4 * air >= unweighted.Count(s0 => s0 <= dark) ? dark : ceiling;
    }

    public InputException NoSignal() =>
        new($"{file.Path} has no voxel with a signal. Check the file, and {Setting.Mask.Mention()} if you gave it.");

    public void Dispose()
    {
        file.Dispose();
        mask?.Dispose();
        Channels.Dispose();
    }

    /// <summary>Voxels are read only if living tissue would lose a shell.</summary>
    private double MeasureSlowness(GradientTable whole, int rank)
    {
        var all = ImageChoice.Of(whole, shells: null, slowness: null);
        int[] low = ImageChoice.Of(all.Table, shells: null, slowness: 1).Used;
        return low.Length == all.Used.Length
            ? 1
            : SlowDiffusion.FactorOf(new MaskedArray(ScanImages.Of(file, rank, all.Used), rank, mask), all.Table, low);
    }

    private GradientTable Scaled(GradientTable table)
    {
        if (!table.HasLengths || Options.IsLiteral)
            return table;
        Notes.Add("the vectors are not of unit length, so each b was scaled by its vector's squared length");
        return table.ScaledByLength();
    }
}
