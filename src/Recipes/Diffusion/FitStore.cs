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
    /// none. The results follow in raster order. A piece without any result is null.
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
        using var fitted = new VoxelRows(1, voxels.Count * Width);
        fit(fitted[0]);

        // A pinned array is not copied from one generation of the heap to the next.
        float[] numbers = GC.AllocateArray<float>(volume + fitted.Voxels, pinned: true);
        Span<int> starts = MemoryMarshal.Cast<float, int>(numbers.AsSpan(0, volume));
        for (int i = 0; i < voxels.Count; i++)
            starts[voxels.IndexInBox(i)] = 1 + i;
        for (int voxel = 0, next = volume; voxel < volume; voxel++)
        {
            if (starts[voxel] == 0)
                continue;
            MemoryMarshal.Cast<float, Result>(numbers.AsSpan(next))[0] =
                MemoryMarshal.Cast<float, Result>(fitted[0])[starts[voxel] - 1];
            (starts[voxel], next) = (next, next + Width);
        }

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
        private readonly VoxelRows room = new(1, checked((int)box.Volume * Width));

        /// <summary>For each known voxel, the number of its result in the room.</summary>
        private readonly int[] places = GC.AllocateUninitializedArray<int>((int)box.Volume);

        private int taken;

        /// <summary>In raster order: <see cref="VoxelKind.Damaged"/> for a fit that has failed.</summary>
        public VoxelKind[] Kinds { get; } = new VoxelKind[box.Volume];

        /// <summary>The result of a known voxel.</summary>
        public ReadOnlySpan<float> this[int voxel]
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get => room[0].Slice(places[voxel] * Width, Width);
        }

        public void Take(Box piece, float[] source)
        {
            Box shared = piece.Intersect(box);
            ReadOnlySpan<int> starts = MemoryMarshal.Cast<float, int>(source.AsSpan());
            Span<Result> target = MemoryMarshal.Cast<float, Result>(room[0]);
            foreach (Int3 row in shared.RowStarts(2))
            {
                int voxel = box.IndexOf(row);
                foreach (int start in starts.Slice(piece.IndexOf(row), shared.End.Z - shared.Start.Z))
                {
                    if (start > 0)
                    {
                        Kinds[voxel] = source[start + RobustFit.Deviation] > 0 ? VoxelKind.Known : VoxelKind.Damaged;
                        target[places[voxel] = taken++] = Unsafe.As<float, Result>(ref source[start]);
                    }

                    voxel++;
                }
            }
        }

        public void Dispose() => room.Dispose();
    }

    [InlineArray(Width)]
    private struct Result
    {
        private float first;
    }

    /// <summary>One piece of the fit: its numbers if they are in memory, else their place in scratch space.</summary>
    private sealed record Piece(float[]? Numbers, long Offset, int Length);
}
