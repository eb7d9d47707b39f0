using System.IO.Hashing;
using System.Runtime.InteropServices;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging;

/// <summary>
/// A file with batch axes. It opens each slice as an image of its own, keeps the voxels that their jobs change, and
/// puts those together in one output.
/// </summary>
internal sealed class ImageStack : IDisposable
{
    private const int SamplesAtOnce = 1 << 17;

    private readonly ArrayFile file;
    private readonly Func<ManifoldImage, Overlay>? findMask;
    private readonly Lazy<ByteStore> changes;

    /// <param name="path">The file.</param>
    /// <param name="options">What the user says about it.</param>
    /// <param name="context">Where the files are.</param>
    /// <param name="findMask">As for a <see cref="ManifoldImage"/>.</param>
    public ImageStack(
        string path, ImageOptions options, FileContext context, Func<ManifoldImage, Overlay>? findMask = null)
    {
        ((file, Slicing), Options, this.findMask) = (ManifoldImage.OpenFile(path, options, context), options, findMask);
        ArrayInfo slice = Slicing.Describe(0);
        try
        {
            GridRank = ValueKind.Of(path, slice, options).GridRankOf(path, slice, options);
        }
        catch
        {
            file.Dispose();
            throw;
        }

        BytesOfChanges = PatchedArray.BytesFor(slice, GridRank, isExact: true);
        changes = new(() => context.Take(Count * BytesOfChanges, isSparse: true));
    }

    public ImageOptions Options { get; }

    public Slicing Slicing { get; }

    public int Count => (int)Slicing.Count;

    /// <summary>The number of grid axes of a slice.</summary>
    public int GridRank { get; }

    /// <summary>The room for the changes to one slice.</summary>
    public long BytesOfChanges { get; }

    /// <summary>The axes of the file that count voxels or slices, in its order.</summary>
    private int[] Outer => [.. Slicing.Axes.Concat(Slicing.Kept[..GridRank]).Order()];

    /// <summary>How many of the file's leading axes serve as its grid while it is written.</summary>
    private int WholeRank => file.Info.GridRank ?? Outer.Take(3).TakeWhile((axis, place) => axis == place).Count();

    /// <summary>Opens the slice that the options name. It stays valid while this is open.</summary>
    public ManifoldImage Open(ImageOptions options, Findings? told = null) =>
        new(SliceOf(options.Slice!.Value), options, ValueKind.NamedIn(options), told, findMask);

    /// <summary>A slice as its job has left it.</summary>
    public ManifoldImage OpenResult(ManifoldImage slice) => new(
        SliceOf(slice.Options.Slice!.Value).Changed(GridRank),
        slice.Options with { MaskPath = null, Fill = null, WeightsPath = null, Noise = null },
        ValueKind.Named(slice.ManifoldName),
        slice.Findings);

    /// <summary>
    /// A hash of the samples of the slice that the options name, and of its mask, holes and channels.
    /// </summary>
    public ulong HashOf(ImageOptions options)
    {
        (SlicedFile slice, var hash) = (SliceOf(options.Slice!.Value), new XxHash3());
        void Add(Func<Box, double[]> read)
        {
            foreach (Box box in PieceLayout.InRasterOrder(slice.Info, GridRank))
                hash.Append(MemoryMarshal.AsBytes(read(box).AsSpan()));
        }

        Add(box => slice.Read(GridRank, box));
        (Setting Setting, string? Path)[] overlays =
        [
            (Setting.Mask, options.FindsMask ? null : options.MaskPath),
            (Setting.Fill, options.Fill == ImageOptions.FillAll ? null : options.Fill),
            .. options.ChannelPaths.Select(channel => (channel.Setting, channel.Path)),
        ];
        foreach ((Setting setting, string? path) in overlays)
        {
            using var overlay = Overlay.Open(setting, path, slice, GridRank);
            if (overlay is null)
                continue;
            hash.Append(Encoding.UTF8.GetBytes($"{setting}"));
            Add(overlay.Read);
        }

        return hash.GetCurrentHashAsUInt64();
    }

    /// <summary>The bytes in which a slice's changes are kept, for a checkpoint.</summary>
    public ByteStore ChangesOf(int slice) => changes.Value.Lend(slice * BytesOfChanges, BytesOfChanges);

    /// <summary>Reserves the output, which never replaces the paths that the destination protects.</summary>
    /// <param name="destination">Where it will appear.</param>
    /// <param name="codec">The codec of the slices' values.</param>
    /// <returns>
    /// The output's writer, the action that fills and commits it, and warnings about what it does not keep.
    /// </returns>
    public (ArrayWriter Writer, Action Write, string[] Losses) CreateOutput(Destination destination, VoxelCodec codec)
    {
        FileContext context = destination.Context;
        if (ArrayFormat.IsCopy(file, destination))
        {
            ArrayWriter copy = file.CreateCopy(destination, WholeRank);
            return (copy, () => Patch(copy, context), ArrayFormat.Warning(destination.Path, file.LostInCopy));
        }

        var restored = new MaskedArray(new Restored(this), WholeRank, Mask: null);
        bool hasOwnGrid = Outer.Length == WholeRank;
        if (!hasOwnGrid && codec is TensorCodec && ArrayFormat.Of(destination).IsOfScanners)
            throw new InputException(
                $"{destination.Path} cannot hold a series of tensor volumes. Use the input's format, or .npy.");
        (ComputedImage image, TensorTarget? tensors) =
            hasOwnGrid ? Conversions.Of(restored, codec, destination, order: null) : (Conversions.Copy(restored), null);
        ArrayWriter writer = image.CreateFile(destination);
        return (writer, () => image.WriteTo(writer, context),
            [.. ArrayFormat.Losses(destination, image.Info), .. tensors?.Warnings(file.Path) ?? []]);
    }

    /// <summary>One image from something that has been computed on the grid of each slice.</summary>
    /// <param name="each">The shape and type of what a slice gives.</param>
    /// <param name="read">The samples of a box of a slice.</param>
    public ComputedImage Join(ArrayInfo each, Func<int, Box, double[]> read)
    {
        (int[] outer, int rank) = (Outer, WholeRank);
        int[] behind = [.. outer[rank..].Select(axis => file.Info.Shape[axis]), .. each.Shape[each.GridRank!.Value..]];
        ArrayInfo info = ComputedImage.OnGridOf(file, rank, behind, _ => []).Info with
        {
            Type = each.Type,
            Axes = file.Info.Axes.Count == 0 ? [] : Array.ConvertAll(outer, file.Info.AxisAt),
        };
        var slicing = new Slicing(info, Array.ConvertAll(Slicing.Axes, axis => Array.IndexOf(outer, axis)));
        return new ComputedImage(info, box =>
        {
            var wanted = Hyperslab.Of(info, rank, box);
            ((IEnumerable<int> slices, Box own), var samples) =
                (slicing.Within(wanted, GridRank), new double[wanted.Elements * info.Type.Parts]);
            foreach (int slice in slices)
                slicing.PartOf(slice, GridRank, own).PutInto(wanted, read(slice, own), samples);
            return samples;
        });
    }

    public void Dispose()
    {
        file.Dispose();
        if (changes.IsValueCreated)
            changes.Value.Dispose();
    }

    private SlicedFile SliceOf(int slice) =>
        new(file, Slicing, slice) { IsShared = true, Changes = () => ChangesOf(slice) };

    /// <summary>The samples of a box of the whole file with all changes, and which of its voxels have any.</summary>
    private (double[] Samples, bool[] Changed) ReadRestored(Box box)
    {
        (var wanted, double[] samples) = (Hyperslab.Of(file.Info, WholeRank, box), file.Read(WholeRank, box));
        ((IEnumerable<int> slices, Box own), var isChanged) =
            (Slicing.Within(wanted, GridRank), new bool[samples.Length]);
        foreach (int slice in slices)
        {
            Hyperslab part = Slicing.PartOf(slice, GridRank, own);
            double[] values = part.TakeFrom(wanted, samples);
            var replaced = new bool[values.Length];
            SliceOf(slice).Changed(GridRank).Apply(own, values, replaced);
            part.PutInto(wanted, values, samples);
            part.PutInto(wanted, replaced, isChanged);
        }

        (int width, var changed) = (file.Info.SamplesPerVoxel(WholeRank), new bool[box.Volume]);
        for (int voxel = 0; voxel < changed.Length; voxel++)
            changed[voxel] = isChanged.AsSpan(voxel * width, width).Contains(true);
        return (samples, changed);
    }

    private void Patch(ArrayWriter copy, FileContext context)
    {
        Int3 grid = file.Info.GridSize(WholeRank);
        int[] order = copy.Piecewise?.Pieces.SlowestFirst ?? [0, 1, 2];
        var slabs = new Tiling(
            grid, PieceLayout.Slab(grid, order, Math.Max(1, SamplesAtOnce / file.Info.SamplesPerVoxel(WholeRank))));
        void Write(int slab)
        {
            (double[] samples, bool[] changed) = ReadRestored(slabs[slab]);
            copy.Write(slabs[slab], samples, changed);
        }

        Workers.ForEach(slabs.Count, context.ThreadsWithinMemory, Write, context.Cancellation);
        copy.Commit(context.Cancellation);
    }

    /// <summary>The whole file with all changes, which a conversion reads.</summary>
    private sealed class Restored(ImageStack stack) : ArrayFile(stack.file.Path, stack.file.Info, stack.file.Context)
    {
        public override double[] Read(int gridRank, Box box) => stack.ReadRestored(box).Samples;

        public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
            throw new NotSupportedException("It is an output itself.");

        public override void Dispose()
        {
            // The file is the stack's.
        }
    }
}
