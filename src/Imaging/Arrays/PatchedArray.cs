using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// An array with some voxels replaced, for an output that can only be written in one go. The replacements wait in
/// scratch space, each with a flag behind it.
/// </summary>
/// <param name="path">For messages.</param>
/// <param name="info">The array's.</param>
/// <param name="rank">How many of its axes are the grid.</param>
/// <param name="start">It stays its owner's. Without it, the array starts as zeros.</param>
/// <param name="context">The output's, which gives the scratch space.</param>
/// <param name="isExact">
/// Whether the replacements must not be rounded before the output's own writer rounds them.
/// </param>
internal sealed class PatchedArray(
    string path, ArrayInfo info, int rank, ArrayFile? start, FileContext context, bool isExact = false)
    : ArrayFile(path, info, context)
{
    private readonly Int3 grid = info.GridSize(rank);
    private readonly int width = info.SamplesPerVoxel(rank);
    private readonly SampleType type = TypeFor(info, isExact);
    private readonly Lock gate = new();
    private ByteStore? patches;

    /// <summary>Where the replacements are kept, if that is not scratch space of its own.</summary>
    public ByteStore? Patches { init => patches = value; }

    private int VoxelBytes => (width + 1) * type.Bytes;

    /// <summary>The room for the replacements.</summary>
    public static long BytesFor(ArrayInfo info, int rank, bool isExact) =>
        info.GridSize(rank).Volume * (info.SamplesPerVoxel(rank) + 1) * TypeFor(info, isExact).Bytes;

    /// <summary>A writer that patches this.</summary>
    /// <param name="finish">Makes the output from it, on the commit.</param>
    /// <param name="output">It is disposed of with the writer, as this is.</param>
    public ArrayWriter WriterFor(Action<CancellationToken> finish, IDisposable? output) =>
        new Writer(this, finish, output);

    public override double[] Read(int gridRank, Box box)
    {
        double[] samples = start?.Read(rank, box) ?? new double[box.Volume * width];
        Apply(box, samples, replaced: []);
        return samples;
    }

    /// <summary>
    /// Puts the replacements among the samples of a box, and marks those samples if there is room for that.
    /// </summary>
    public void Apply(Box box, double[] samples, Span<bool> replaced)
    {
        int axis = grid.RowAxis();
        (var bytes, var row, var numbers) = (new byte[box.Size[axis] * VoxelBytes], new double[box.Size[axis] * (width + 1)], NumberCodec.For(type));
        foreach (Int3 first in patches is null ? default : box.RowStarts(axis))
        {
            numbers.Load(new Run(row.Length, 0, type.Bytes, 0, 1), patches!.Fetch(OffsetOf(first), bytes), row);
            for (int voxel = 0; voxel < box.Size[axis]; voxel++)
            {
                if (row[voxel * (width + 1) + width] != 1)
                    continue;
                int place = (box.IndexOf(first) + voxel) * width;
                row.AsSpan(voxel * (width + 1), width).CopyTo(samples.AsSpan(place));
                if (!replaced.IsEmpty)
                    replaced.Slice(place, width).Fill(true);
            }
        }
    }

    public void Patch(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected)
    {
        lock (gate)
            patches ??= Context.Take(BytesFor(Info, rank, isExact), isSparse: true);
        int axis = grid.RowAxis();
        (var bytes, var row, var numbers) = (new byte[box.Size[axis] * VoxelBytes], new double[box.Size[axis] * (width + 1)], NumberCodec.For(type));
        foreach (Int3 first in box.RowStarts(axis))
        {
            for (int voxel = 0, index = box.IndexOf(first); voxel < box.Size[axis]; voxel++, index++)
            {
                samples.Slice(index * width, width).CopyTo(row.AsSpan(voxel * (width + 1)));
                row[voxel * (width + 1) + width] = selected.IsEmpty || selected[index] ? 1 : 0;
            }

            numbers.Store(new Run(row.Length, 0, type.Bytes, 0, 1), row, bytes);
            patches.Write(OffsetOf(first), bytes);
        }
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        throw new NotSupportedException("It is an output itself.");

    public override void Dispose() => patches?.Dispose();

    private static SampleType TypeFor(ArrayInfo info, bool isExact) => new(
        info.Type.AsFloat.Number == NumberType.Float64
            || (isExact && (info.IsScaled || info.Type.Number != NumberType.Float32))
            ? NumberType.Float64
            : NumberType.Float32);

    private long OffsetOf(Int3 voxel) => (((long)voxel.X * grid.Y + voxel.Y) * grid.Z + voxel.Z) * VoxelBytes;

    private sealed class Writer(PatchedArray array, Action<CancellationToken> finish, IDisposable? output) : ArrayWriter
    {
        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) => array.Patch(box, samples, selected);

        public override void Commit(CancellationToken cancellation = default) => finish(cancellation);

        public override void Dispose()
        {
            array.Dispose();
            output?.Dispose();
        }
    }
}
