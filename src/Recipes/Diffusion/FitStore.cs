using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// Keeps the results of a <see cref="RobustFit"/>, piece by piece. Only fitted voxels take room for a result. Pieces
/// stay in memory as far as the context allows, and the rest go to scratch space. Several threads may use it at once.
/// </summary>
internal sealed class FitStore(Tiling pieces, FileContext context) : IDisposable
{
    private const int Width = RobustFit.Width;

    /// <summary>
    /// A piece starts with one integer for each of its voxels: where its result starts in the piece, or 0 if it has
    /// none. A piece without any result is null.
    /// </summary>
    private readonly Piece?[] stored = new Piece?[pieces.Count];

    private readonly Lazy<ByteStore> scratch =
        new(() => context.Take(pieces.GridSize.Volume * (1 + Width) * sizeof(float), isSparse: true));

    private long bytesStored;

    /// <summary>Stores the results that a function writes for some voxels of a piece, one after another.</summary>
    public void Add(int piece, VoxelList voxels, Action<Span<float>> fit)
    {
        if (voxels.Count == 0)
            return;
        int volume = (int)voxels.Box.Volume;
        var numbers = new float[volume + voxels.Count * Width];
        Span<int> starts = MemoryMarshal.Cast<float, int>(numbers.AsSpan());
        for (int i = 0; i < voxels.Count; i++)
            starts[voxels.IndexInBox(i)] = volume + i * Width;
        fit(numbers.AsSpan(volume));

        Span<byte> bytes = MemoryMarshal.AsBytes(numbers.AsSpan());
        long end = Interlocked.Add(ref bytesStored, bytes.Length);
        if (end > context.InMemory)
            scratch.Value.Write(end - bytes.Length, bytes);
        stored[piece] = new Piece(end > context.InMemory ? null : numbers, end - bytes.Length, numbers.Length);
    }

    /// <summary>The results in a box, whose pieces must have been added. The caller disposes of them.</summary>
    public Results Read(Box box)
    {
        var results = new Results(box);
        foreach (int index in pieces.Overlapping(box))
        {
            if (stored[index] is not var (numbers, offset, length))
                continue;
            float[] room = numbers ?? ArrayPool<float>.Shared.Rent(length);
            Span<byte> bytes = MemoryMarshal.AsBytes(room.AsSpan(0, length));
            if (numbers is null)
                scratch.Value.Fetch(offset, bytes).CopyTo(bytes);
            results.Take(pieces[index], room);
            if (numbers is null)
                ArrayPool<float>.Shared.Return(room);
        }

        return results;
    }

    public void Dispose()
    {
        if (scratch.IsValueCreated)
            scratch.Value.Dispose();
    }

    /// <summary>The result of each voxel of a box.</summary>
    internal sealed class Results(Box box) : IDisposable
    {
        /// <summary>One row is a plain array from the pool.</summary>
        private readonly VoxelRows numbers = new(1, checked((int)box.Volume * Width));

        /// <summary>In raster order: <see cref="VoxelKind.Damaged"/> for a fit that has failed.</summary>
        public VoxelKind[] Kinds { get; } = new VoxelKind[box.Volume];

        /// <summary>The results in raster order. Only those of known voxels are set.</summary>
        public Span<float> Numbers => numbers[0];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Take(Box piece, float[] source)
        {
            Box shared = piece.Intersect(box);
            ReadOnlySpan<int> starts = MemoryMarshal.Cast<float, int>(source.AsSpan());
            Span<float> target = Numbers;
            foreach (Int3 row in shared.RowStarts(2))
            {
                int to = box.IndexOf(row);
                foreach (int start in starts.Slice(piece.IndexOf(row), shared.End.Z - shared.Start.Z))
                {
                    if (start > 0)
                    {
                        Kinds[to] = source[start + RobustFit.Deviation] > 0 ? VoxelKind.Known : VoxelKind.Damaged;
                        source.AsSpan(start, Width).CopyTo(target.Slice(to * Width, Width));
                    }

                    to++;
                }
            }
        }

        public void Dispose() => numbers.Dispose();
    }

    /// <summary>Its numbers if they are in memory, and else their place in the scratch space.</summary>
    private sealed record Piece(float[]? Numbers, long Offset, int Length);
}
