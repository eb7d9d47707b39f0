using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Singles256;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// The sum of the log signals in each slice of each image, across all three axes. Logarithms are taken relative to
/// their voxel's mean, so that missing signals do not shift a slice's mean. Several threads may add at once.
/// </summary>
/// <param name="grid">The scan's size.</param>
/// <param name="images">The number of its images.</param>
/// <param name="typical">The typical signal of tissue, in the unit of the signals that are added.</param>
internal sealed class SliceSums(Int3 grid, int images, double typical)
{
    /// <summary>Logarithms are whole multiples of this, so their sums are exact in any order.</summary>
    private const double Quantum = 1.0 / (1 << 18);

    /// <summary>A signal counts as at most this many times the typical one, and at least the inverse.</summary>
    private const double Range = 50;

    private readonly Lock gate = new();

    /// <summary>The sums and their numbers of terms, indexed by image and then by <see cref="Place"/>.</summary>
    private readonly double[] sums = new double[images * Slices(grid)], counts = new double[images * Slices(grid)];

    public long Count(int axis, int slice, int image) =>
        slice < 0 || slice >= grid[axis] ? 0 : (long)counts[image * Slices(grid) + Place(grid, axis, slice)];

    public double Mean(int axis, int slice, int image) =>
        sums[image * Slices(grid) + Place(grid, axis, slice)] * Quantum / Count(axis, slice, image);

    /// <summary>Adds the voxels of a patch, and overwrites its signals.</summary>
    public void Add(SignalPatch patch)
    {
        if (patch.Voxels.Count == 0)
            return;
        (Box box, int slices) = (patch.Voxels.Box, Slices(patch.Voxels.Box.Size));
        (var ownSums, var ownCounts) = (new double[images * slices], new double[images * slices]);
        TakeLogarithms(patch.Signals);
        (var ones, List<Row> rows) = (new float[patch.Voxels.Count], RowsOf(patch.Voxels));
        Array.Fill(ones, 1);
        AddToSlices(ones, rows, ownCounts.AsSpan(0, slices));
        for (int k = 1; k < images; k++)
            Array.Copy(ownCounts, 0, ownCounts, k * slices, slices);
        for (int k = 0; k < images; k++)
        {
            Span<float> logs = patch.Signals[k];
            if (patch.Missing[k] > 0)
            {
                // A missing signal adds nothing to the sums, and takes its voxel off the counts.
                for (int i = 0; i < logs.Length; i++)
                    (logs[i], ones[i]) = float.IsNaN(logs[i]) ? (0, -1) : (logs[i], 0);
                AddToSlices(ones, rows, ownCounts.AsSpan(k * slices, slices));
            }

            AddToSlices(logs, rows, ownSums.AsSpan(k * slices, slices));
        }

        lock (gate)
        {
            Merge(box, ownSums, sums);
            Merge(box, ownCounts, counts);
        }
    }

    private static int Slices(Int3 size) => size.X + size.Y + size.Z;

    /// <summary>The slices across the first axis come first, and then those across the second and the third.</summary>
    private static int Place(Int3 size, int axis, int slice) =>
        slice + (axis > 0 ? size.X : 0) + (axis > 1 ? size.Y : 0);

    /// <summary>Cuts a list of voxels where it leaves a row along the first axis, or skips a voxel in it.</summary>
    private static List<Row> RowsOf(VoxelList voxels)
    {
        ReadOnlySpan<Int3> positions = voxels.Positions;
        (Int3 size, List<Row> rows) = (voxels.Box.Size, []);
        for (int first = 0, count; first < positions.Length; first += count)
        {
            Int3 start = positions[first], place = start - voxels.Box.Start;
            for (count = 1; first + count < positions.Length && positions[first + count] is var next
                && next.X == start.X + count && next.Y == start.Y && next.Z == start.Z;)
                count++;
            rows.Add(new Row(first, count, place.X, Place(size, 1, place.Y), Place(size, 2, place.Z)));
        }

        return rows;
    }

    /// <summary>Adds a number for each voxel to the sums of its three slices, within the voxels' box.</summary>
    [MethodImpl(Jit.Kernel)]
    private static void AddToSlices(ReadOnlySpan<float> values, List<Row> rows, Span<double> slices)
    {
        foreach (Row row in rows)
        {
            ReadOnlySpan<float> own = values.Slice(row.First, row.Count);
            Span<double> across = slices.Slice(row.X, row.Count);
            (Vector256<double> lanes, int i) = (Vector256<double>.Zero, 0);
            for (; i + Vector256<double>.Count <= own.Length; i += Vector256<double>.Count)
            {
                Vector256<double> some = Vector256.WidenLower(Vector128.LoadUnsafe(in own[i]).ToVector256Unsafe());
                (Vector256.LoadUnsafe(in across[i]) + some).StoreUnsafe(ref across[i]);
                lanes += some;
            }

            double sum = Vector256.Sum(lanes);
            for (; i < own.Length; i++)
                (across[i], sum) = (across[i] + own[i], sum + own[i]);
            slices[row.Y] += sum;
            slices[row.Z] += sum;
        }
    }

    /// <summary>Replaces each signal by its logarithm less the voxel's mean, in quanta. NaN stays NaN.</summary>
    [MethodImpl(Jit.Kernel)]
    private void TakeLogarithms(VoxelRows signals)
    {
        int vectors = signals.Vectors<Wide>(0).Length;
        (var totals, var present) = (new Wide[vectors], new Wide[vectors]);
        (Wide least, Wide most) = (typical / Range, typical * Range);
        for (int k = 0; k < images; k++)
        {
            Span<Wide> row = signals.Vectors<Wide>(k);
            for (int i = 0; i < row.Length; i++)
            {
                Wide isThere = Wide.Equal(row[i], row[i]);
                Wide log = Elementary.Log(Wide.Min(most, Wide.Max(least, isThere & row[i])));
                row[i] = Wide.Select(isThere, log, row[i]);
                totals[i] += isThere & log;
                present[i] += isThere & 1;
            }
        }

        for (int i = 0; i < vectors; i++)
            totals[i] /= present[i];
        for (int k = 0; k < images; k++)
        {
            Span<Wide> row = signals.Vectors<Wide>(k);
            for (int i = 0; i < row.Length; i++)
                row[i] = Elementary.Round<Wide>(row[i] - totals[i], 1 / Quantum);
        }
    }

    private void Merge(Box box, double[] own, double[] all)
    {
        for (int k = 0, next = 0; k < images; k++)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                int first = k * Slices(grid) + Place(grid, axis, box.Start[axis]);
                foreach (ref double sum in all.AsSpan(first, box.Size[axis]))
                    sum += own[next++];
            }
        }
    }

    /// <summary>
    /// Voxels that follow one another in a list and along the first axis, and the places of their slices.
    /// </summary>
    private sealed record Row(int First, int Count, int X, int Y, int Z);
}
