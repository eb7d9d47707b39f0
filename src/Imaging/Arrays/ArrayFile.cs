using System.Runtime.CompilerServices;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// An array of numbers in a file of any format. The samples of a box are doubles: voxel after voxel in raster order,
/// and within a voxel the trailing axes in C order, then the real and imaginary part.
/// </summary>
internal abstract class ArrayFile(string path, ArrayInfo info, FileContext context) : IDisposable
{
    private long bytesRead;

    public string Path => path;

    public ArrayInfo Info => info;

    /// <summary>The context in which it was opened. Its mask and weights are opened in the same one.</summary>
    public FileContext Context => context;

    /// <summary>The other files that hold its data or describe it.</summary>
    public virtual IReadOnlyList<string> Companions { get; init; } = [];

    /// <summary>What the reader has had to decide.</summary>
    public virtual IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>What even a copy in its own format lacks, in words.</summary>
    public virtual IReadOnlyList<string> LostInCopy { get; init; } = [];

    /// <summary>Whether a box can be read without the rest, so that each node can read its own.</summary>
    public virtual bool IsReadByBox => false;

    /// <summary>The samples that have been counted as read, in their stored size but unpacked.</summary>
    public long BytesRead => Interlocked.Read(ref bytesRead);

    public virtual void CountRead(long samples) => Interlocked.Add(ref bytesRead, samples * info.Type.NumberBytes);

    /// <summary>The memory that it holds, and that reading on so many threads takes besides the samples.</summary>
    public virtual long WorkingBytes(int threads) =>
        IsReadByBox ? 0 : info.Shape.Aggregate((long)info.Type.Bytes, (bytes, length) => bytes * length);

    /// <summary>The samples of a box, with the leading axes taken as the grid. Several threads may read at once.</summary>
    public abstract double[] Read(int gridRank, Box box);

    /// <summary>The same into a buffer of just the right length.</summary>
    public virtual void Read(int gridRank, Box box, Span<double> samples) => Read(gridRank, box).CopyTo(samples);

    /// <summary>
    /// The samples of any part of the array. Unless the format can do better, whole voxels are read for it.
    /// </summary>
    public virtual double[] Read(Hyperslab part)
    {
        int rank = info.GridRank ?? Math.Min(3, part.GridRank);
        return part.TakeFrom(part.WholeFrom(rank, info.Shape), Read(rank, part.Leading(rank)));
    }

    /// <summary>
    /// Whether the grid is stored without chunks, with its first axis running fastest. A box is then best read in long
    /// rows along that axis.
    /// </summary>
    public virtual bool IsStoredInRows(int gridRank) => false;

    /// <summary>Reads some samples of some voxels as floats. Several threads may read at once.</summary>
    /// <param name="gridRank">How many of the leading axes are the grid.</param>
    /// <param name="voxels">The voxels.</param>
    /// <param name="samples">For each row, which of a voxel's samples it takes.</param>
    /// <param name="factor">A power of two that each sample is multiplied by.</param>
    /// <param name="rows">Takes the samples.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public virtual void Gather(int gridRank, VoxelList voxels, int[] samples, double factor, VoxelRows rows)
    {
        const int VoxelsAtOnce = 16;
        (double[] all, int width) = (Read(gridRank, voxels.Box), info.SamplesPerVoxel(gridRank));
        Span<int> starts = stackalloc int[VoxelsAtOnce];
        for (int first = 0; first < voxels.Count; first += VoxelsAtOnce)
        {
            int count = Math.Min(VoxelsAtOnce, voxels.Count - first);
            for (int i = 0; i < count; i++)
                starts[i] = voxels.IndexInBox(first + i) * width;
            for (int row = 0; row < samples.Length; row++)
            {
                Span<float> target = rows[row].Slice(first, count);
                for (int i = 0; i < count; i++)
                    target[i] = (float)(factor * all[starts[i] + samples[row]]);
            }
        }
    }

    /// <summary>A box cut along its first axis into the parts in which it is best read and written.</summary>
    public virtual IEnumerable<Box> Slabs(int gridRank, Box box) => [box];

    /// <summary>Starts a copy in the same format, in floats, to be patched. Keep this file open until it is committed.</summary>
    /// <param name="target">Where it will appear. It never replaces this file.</param>
    /// <param name="gridRank">How many of the leading axes are the grid.</param>
    public abstract ArrayWriter CreateCopy(Destination target, int gridRank);

    public abstract void Dispose();
}
