using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Grids;

/// <summary>
/// Floats for a list of voxels, with one row for each of a voxel's numbers. So consecutive voxels fill the lanes of a
/// vector. The memory is borrowed, and is not cleared.
/// </summary>
internal sealed class VoxelRows : IDisposable
{
    /// <summary>A row has room for whole vectors of this many floats.</summary>
    private const int Padding = 16;

    /// <summary>The shared pool would keep a box's rows for every thread that has ever read one.</summary>
    private static readonly ArrayPool<float> Pool = ArrayPool<float>.Create(1 << 23, Environment.ProcessorCount);

    private readonly float[] numbers;
    private readonly int pitch;

    public VoxelRows(int rows, int voxels)
    {
        // With an odd number of cache lines in a row, the numbers of one voxel do not compete for a place in the cache.
        (Rows, Voxels, pitch) = (rows, voxels, ((voxels + Padding - 1) / Padding | 1) * Padding);
        numbers = Pool.Rent(checked(rows * pitch));
    }

    public int Rows { get; }

    public int Voxels { get; private set; }

    public Span<float> this[int row]
    {
        [MethodImpl(Jit.Inline)]
        get => numbers.AsSpan(row * pitch, Voxels);
    }

    /// <summary>Takes the numbers of one voxel after another, times a factor.</summary>
    public static VoxelRows Of(ReadOnlySpan<double> voxels, int rows, double factor)
    {
        var result = new VoxelRows(rows, voxels.Length / rows);
        for (int voxel = 0; voxel < result.Voxels; voxel++)
        {
            for (int row = 0; row < rows; row++)
                result.numbers[row * result.pitch + voxel] = (float)(factor * voxels[voxel * rows + row]);
        }

        return result;
    }

    /// <summary>Returns the numbers of one voxel after another, times a factor.</summary>
    public double[] ByVoxel(double factor)
    {
        var voxels = new double[Voxels * Rows];
        for (int voxel = 0, next = 0; voxel < Voxels; voxel++)
        {
            for (int row = 0; row < Rows; row++)
                voxels[next++] = factor * numbers[row * pitch + voxel];
        }

        return voxels;
    }

    /// <summary>A row as vectors. The lanes beyond its end repeat the last voxel.</summary>
    [MethodImpl(Jit.Inline)]
    public Span<T> Vectors<T>(int row) where T : unmanaged, ILanes<T>
    {
        Span<float> padded = numbers.AsSpan(row * pitch, (Voxels + T.Count - 1) / T.Count * T.Count);
        for (int i = Voxels; i < padded.Length; i++)
            padded[i] = padded[i - 1];
        return MemoryMarshal.Cast<float, T>(padded);
    }

    /// <summary>Drops all voxels but these, whose numbers must ascend.</summary>
    public void Keep(ReadOnlySpan<int> kept)
    {
        for (int row = 0; row < Rows && kept.Length < Voxels; row++)
        {
            Span<float> values = this[row];
            for (int i = 0; i < kept.Length; i++)
                values[i] = values[kept[i]];
        }

        Voxels = kept.Length;
    }

    public void Dispose() => Pool.Return(numbers);
}
