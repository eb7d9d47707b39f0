using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Lanes;

internal static class Block
{
    /// <summary>
    /// Voxels per block. Kernels are short loops over a block, so independent vectors overlap in the pipeline and hide
    /// the latency of division and square root, while the blocks of one step still fit the first-level cache.
    /// </summary>
    public const int Width = 64;
}

/// <summary>Some numbers for each of <see cref="Block.Width"/> voxels, one row per component. A view into a <see cref="Workspace{T}"/>.</summary>
internal readonly unsafe struct Block<T>(T* data, int rows) where T : unmanaged, ILanes<T>
{
    /// <summary>Vectors per row.</summary>
    public static int Bundles
    {
        [MethodImpl(Jit.Inline)]
        get => Block.Width / T.Count;
    }

    public int Rows => rows;

    public double* Address => (double*)data;

    /// <summary>Vectors in all rows together.</summary>
    public int Length
    {
        [MethodImpl(Jit.Inline)]
        get => rows * Bundles;
    }

    /// <summary>A vector of the first row or, counting on, of the whole block.</summary>
    public ref T this[nint bundle]
    {
        [MethodImpl(Jit.Inline)]
        get => ref data[bundle];
    }

    public ref T this[nint row, nint bundle]
    {
        [MethodImpl(Jit.Inline)]
        get => ref (data + bundle)[row * Bundles];
    }

    public Block<T> Slice(int firstRow, int count = 1) => new(data + firstRow * Bundles, count);

    public Span<double> Row(int row) => new(Address + row * Block.Width, Block.Width);

    /// <summary>Takes one or more voxels that lie one after another. The last is repeated in the lanes that are left.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Gather(ReadOnlySpan<double> voxels)
    {
        for (int lane = 0, first = 0; lane < Block.Width; lane++, first = Math.Min(first + rows, voxels.Length - rows))
            for (int row = 0; row < rows; row++)
                Address[row * Block.Width + lane] = voxels[first + row];
    }

    [MethodImpl(Jit.Kernel)]
    public void Scatter(Span<double> voxels)
    {
        for (int lane = 0, first = 0; first < voxels.Length; lane++, first += rows)
            for (int row = 0; row < rows; row++)
                voxels[first + row] = Address[row * Block.Width + lane];
    }

    [MethodImpl(Jit.Kernel)]
    public void Fill(double value)
    {
        for (int i = 0, length = Length; i < length; i++)
            data[i] = value;
    }

    [MethodImpl(Jit.Kernel)]
    public void CopyFrom(Block<T> source)
    {
        for (int i = 0, length = Length; i < length; i++)
            data[i] = source[i];
    }

    [MethodImpl(Jit.Kernel)]
    public void SetTo(Block<T> source, double factor)
    {
        for (int i = 0, length = Length; i < length; i++)
            data[i] = source[i] * factor;
    }

    [MethodImpl(Jit.Kernel)]
    public void Scale(double factor)
    {
        for (int i = 0, length = Length; i < length; i++)
            data[i] *= factor;
    }

    /// <summary>Multiplies every row by the one row of <paramref name="factor"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Scale(Block<T> factor)
    {
        for (int row = 0; row < rows; row++)
            for (int b = 0; b < Bundles; b++)
                this[row, b] *= factor[b];
    }

    [MethodImpl(Jit.Kernel)]
    public void Add(Block<T> other, double factor = 1)
    {
        for (int i = 0, length = Length; i < length; i++)
            data[i] = T.Fma(other[i], factor, data[i]);
    }

    /// <summary>Adds <paramref name="other"/> times the one row of <paramref name="factor"/>.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Add(Block<T> other, Block<T> factor)
    {
        for (int row = 0; row < rows; row++)
            for (int b = 0; b < Bundles; b++)
                this[row, b] = T.Fma(other[row, b], factor[b], this[row, b]);
    }

    /// <summary>Scales the part along a unit vector by one factor, and the rest by the one row of another.</summary>
    [MethodImpl(Jit.Kernel)]
    public void ScaleAround(Block<T> unit, double along, Block<T> across)
    {
        for (int b = 0; b < Bundles; b++)
        {
            T excess = Dot(unit, b) * (along - across[b]);
            for (int row = 0; row < rows; row++)
                this[row, b] = T.Fma(unit[row, b], excess, this[row, b] * across[b]);
        }
    }

    /// <summary>Replaces each x by value − x.</summary>
    [MethodImpl(Jit.Kernel)]
    public void SubtractFrom(double value)
    {
        for (int i = 0, length = Length; i < length; i++)
            data[i] = value - data[i];
    }

    /// <summary>Takes over the voxels of <paramref name="source"/> where the one row of <paramref name="mask"/> holds.</summary>
    [MethodImpl(Jit.Kernel)]
    public void CopyWhere(Block<T> mask, Block<T> source)
    {
        for (int b = 0; b < Bundles; b++)
        {
            if (!T.Any(mask[b]))
                continue;
            for (int row = 0; row < rows; row++)
                this[row, b] = T.Select(mask[b], source[row, b], this[row, b]);
        }
    }

    /// <summary>Whether every voxel has this value in the first row.</summary>
    [MethodImpl(Jit.Kernel)]
    public bool IsAll(double value)
    {
        for (int b = 0; b < Bundles; b++)
        {
            if (T.Any(T.Less(0, T.Abs(data[b] - value))))
                return false;
        }
        return true;
    }

    /// <summary>The Euclidean inner product of the rows of both blocks, for one bundle of voxels.</summary>
    [MethodImpl(Jit.Inline)]
    public T Dot(Block<T> other, int bundle)
    {
        T sum = this[bundle] * other[bundle];
        for (int row = 1; row < rows; row++)
            sum = T.Fma(this[row, bundle], other[row, bundle], sum);
        return sum;
    }

    /// <summary>The mask of the voxels at which both blocks agree in every row.</summary>
    [MethodImpl(Jit.Inline)]
    public T Matches(Block<T> other, int bundle)
    {
        T same = T.Equal(this[bundle], other[bundle]);
        for (int row = 1; row < rows && T.Any(same); row++)
            same &= T.Equal(this[row, bundle], other[row, bundle]);
        return same;
    }
}
