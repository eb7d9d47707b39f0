using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>
/// A result on its way from tiles of one shape to an output's pieces of another. It is a sparse file with a slot of
/// whole pages for each tile. A slot has each voxel's samples and then 1 if they replace the input's, in the output's
/// order of axes, and ends with a byte that is 1 once it is written.
/// </summary>
internal sealed class StagedResult
{
    private const int Page = 1 << 16;
    private const long LargestSlot = 1 << 30;

    private readonly IStore store;
    private readonly string path;
    private readonly ChunkLayout slots;
    private readonly NumberCodec numbers;
    private readonly int width;
    private readonly long pitch;

    public StagedResult(IStore store, string path, Int3 tileSize, PieceLayout output)
    {
        (Int3 grid, var type) = (output.Tiling.GridSize, new SampleType(output.Type.Number));
        (this.store, this.path, width, numbers) = (store, path, output.Width, NumberCodec.For(type));
        slots = new ChunkLayout(
            new ArrayInfo([grid.X, grid.Y, grid.Z, width + 1], type),
            [tileSize.X, tileSize.Y, tileSize.Z, width + 1],
            [.. output.SlowestFirst.Union([0, 1, 2]), 3]);
        pitch = (slots.ChunkBytes / Page + 1L) * Page;
    }

    public static bool CanHold(Int3 tileSize, PieceLayout output) =>
        tileSize.Volume * (output.Width + 1) * output.Type.NumberBytes <= LargestSlot;

    public void Create() => store.CreateSparse(path, slots.Count * pitch);

    /// <summary>Fills a tile's slot with what the action writes, and returns how many voxels that replaces.</summary>
    public long Write(Box tile, Action<ArrayWriter> write)
    {
        using ByteStore file = store.OpenWrite(path, create: false);
        using var slot = new Slot(this);
        write(slot);
        if (slot.Replaced > 0)
            file.Write(slots.Cover(3, tile).Single().Chunk * pitch, slot.Bytes);
        return slot.Replaced;
    }

    /// <summary>Passes on each box's samples and which voxels they replace, and returns the count of those.</summary>
    public long CopyTo(Action<Box, ReadOnlySpan<double>, ReadOnlySpan<bool>> write, IEnumerable<Box> boxes)
    {
        using ByteStore file = store.OpenRead(path);
        long replaced = 0;
        foreach (Box box in boxes)
        {
            double[] buffer = SampleBuffers.Pool.Rent((int)box.Volume * (width + 1));
            Span<double> samples = buffer.AsSpan(0, (int)box.Volume * (width + 1));
            samples.Clear();
            foreach (ChunkPart part in slots.Cover(3, box))
            {
                if (file.Fetch(part.Chunk * pitch + slots.ChunkBytes, new byte[1]) is [1])
                    part.Load(file, part.Chunk * pitch, numbers, samples);
            }

            bool[] selected = TakeFlags(samples);
            write(box, samples[..(selected.Length * width)], selected);
            replaced += selected.AsSpan().Count(true);
            SampleBuffers.Pool.Return(buffer);
        }

        return replaced;
    }

    /// <summary>Takes each voxel's flag out, and closes the gaps between the samples.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool[] TakeFlags(Span<double> samples)
    {
        var selected = new bool[samples.Length / (width + 1)];
        for (int voxel = 0; voxel < selected.Length; voxel++)
        {
            selected[voxel] = samples[voxel * (width + 1) + width] == 1;
            for (int i = 0; i < width && selected[voxel]; i++)
                samples[voxel * width + i] = samples[voxel * (width + 1) + i];
        }

        return selected;
    }

    private sealed class Slot(StagedResult whole) : ArrayWriter
    {
        public byte[] Bytes { get; } = new byte[whole.slots.ChunkBytes + 1];

        public long Replaced { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
        {
            (int width, int voxels) = (whole.width, (int)box.Volume);
            double[] flagged = SampleBuffers.Pool.Rent(voxels * (width + 1));
            for (int voxel = 0; voxel < voxels; voxel++)
            {
                for (int i = 0; i < width; i++)
                    flagged[voxel * (width + 1) + i] = samples[voxel * width + i];
                flagged[voxel * (width + 1) + width] = 1;
            }

            ChunkPart part = whole.slots.Cover(3, box).Single();
            foreach (Run run in part.Runs)
                whole.numbers.Store(run, flagged.AsSpan(0, voxels * (width + 1)), Bytes.AsSpan(part.Start), selected);
            SampleBuffers.Pool.Return(flagged);
            (Replaced, Bytes[^1]) = (Replaced + (selected.IsEmpty ? voxels : selected.Count(true)), 1);
        }

        public override void Commit(CancellationToken cancellation = default) => throw new NotSupportedException();

        public override void Dispose()
        {
        }
    }
}
