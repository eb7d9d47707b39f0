using System.Numerics;
using System.Runtime.InteropServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>
/// A result on its way from tiles of one shape to an output's pieces of another. It is a sparse file with a slot of
/// whole pages for each tile. A slot has each voxel's samples and then 1 if they replace the input's, in the output's
/// order of axes, and ends with a byte that is 1 once it is written.
/// </summary>
internal sealed class StagedResult
{
    private const long LargestSlot = 1 << 30;

    private readonly Func<bool, ByteStore> open;
    private readonly ChunkLayout slots;
    private readonly NumberCodec numbers;
    private readonly int width;
    private readonly long pitch;

    /// <param name="open">Opens the file: for writing if it is given true, and otherwise for reading.</param>
    /// <param name="tileSize">The size of the boxes that are written.</param>
    /// <param name="output">The grid, and the number and type of each voxel's samples.</param>
    public StagedResult(Func<bool, ByteStore> open, Int3 tileSize, PieceLayout output)
    {
        (Int3 grid, var type) = (output.Tiling.GridSize, new SampleType(output.Type.Number));
        (this.open, width, numbers) = (open, output.Width, NumberCodec.For(type));
        slots = new ChunkLayout(
            new ArrayInfo([grid.X, grid.Y, grid.Z, width + 1], type),
            [tileSize.X, tileSize.Y, tileSize.Z, width + 1],
            [.. output.SlowestFirst.Union([0, 1, 2]), 3]);
        pitch = Slots.PitchFor(slots.ChunkBytes);
    }

    /// <summary>Stages in a file of a store.</summary>
    public StagedResult(IStore store, string path, Int3 tileSize, PieceLayout output)
        : this(writes => writes ? store.OpenWrite(path, create: false) : store.OpenRead(path), tileSize, output)
    {
    }

    /// <summary>The length of the file, which must start as zeros.</summary>
    public long Length => slots.Count * pitch;

    public static bool CanHold(Int3 tileSize, PieceLayout output) =>
        CanHold(tileSize, output.Width, output.Type.NumberBytes);

    public static bool CanHold(Int3 tileSize, int width, int numberBytes) =>
        tileSize.Volume * (width + 1) * numberBytes <= LargestSlot;

    /// <summary>
    /// Fails unless every staged voxel was read back. A slot that the reader cannot see looks like one without voxels,
    /// so only the counts show the loss.
    /// </summary>
    /// <param name="staged">The voxels that were written.</param>
    /// <param name="found">The voxels that were read.</param>
    /// <param name="output">The path beside which they were staged.</param>
    public static void CheckComplete(long staged, long found, string output)
    {
        if (staged != found)
        {
            throw JobFailedException.OfLostWrite(
                $"The job wrote {staged} voxels beside {output}, and {found} were found there.");
        }
    }

    /// <summary>Stages some floats or doubles for each known voxel of a tile, and returns the count of those.</summary>
    public long Write(Patch tile, double[] values)
    {
        if (values.Length == 0)
            return 0;
        using ByteStore file = open(true);
        (long start, bool isInMemory) = (slots.Cover(3, tile.Box).Single().Chunk * pitch, !file.InMemory.IsEmpty);
        Span<byte> slot =
            isInMemory ? file.InMemory.Slice((int)start, slots.ChunkBytes + 1) : new byte[slots.ChunkBytes + 1];
        if (slot[^1] != 0)
            slot.Clear();
        if (slots.Info.Type.Number == NumberType.Float32)
            Lay(tile, values, MemoryMarshal.Cast<byte, float>(slot));
        else
            Lay(tile, values, MemoryMarshal.Cast<byte, double>(slot));
        slot[^1] = 1;
        if (!isInMemory)
            file.Write(start, slot);
        return values.Length / width;
    }

    /// <summary>Reads any box back, with the staged numbers as the points of its known voxels.</summary>
    public Patch Read(Box box)
    {
        Patch? patch = null;
        CopyTo((_, samples, isStaged) => patch = PatchOf(box, samples, isStaged), [box]);
        return patch!;
    }

    /// <summary>Fills a tile's slot with what the action writes, and returns how many voxels that replaces.</summary>
    public long Write(Box tile, Action<ArrayWriter> write)
    {
        using ByteStore file = open(true);
        using var slot = new Slot(this);
        write(slot);
        if (slot.Replaced > 0)
            file.Write(slots.Cover(3, tile).Single().Chunk * pitch, slot.Bytes);
        return slot.Replaced;
    }

    /// <summary>Passes on each box's samples and which voxels they replace, and returns the count of those.</summary>
    public long CopyTo(Action<Box, ReadOnlySpan<double>, ReadOnlySpan<bool>> write, IEnumerable<Box> boxes)
    {
        using ByteStore file = open(false);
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

    /// <summary>Puts the numbers and the flag of each known voxel into a slot of zeros.</summary>
    private void Lay<T>(Patch tile, double[] values, Span<T> slot) where T : unmanaged, INumberBase<T>
    {
        (Int3 steps, int voxel, int next) = (Int3.Zero, 0, 0);
        for (int i = 2, step = width + 1; i >= 0; step *= slots.ChunkShape[slots.AxisOrder[i--]])
            steps = steps.With(slots.AxisOrder[i], step);
        foreach (Int3 place in Box.Of(tile.Box.Size))
        {
            if (tile.Kinds[voxel++] != VoxelKind.Known)
                continue;
            Span<T> own = slot.Slice(place.X * steps.X + place.Y * steps.Y + place.Z * steps.Z, width + 1);
            for (int i = 0; i < width; i++)
                own[i] = T.CreateSaturating(values[next++]);
            own[width] = T.One;
        }
    }

    private Patch PatchOf(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> isStaged)
    {
        (var kinds, var points) = (new VoxelKind[isStaged.Length], new double[isStaged.Count(true) * width]);
        for (int voxel = 0, known = 0; voxel < kinds.Length; voxel++)
        {
            if (!isStaged[voxel])
                continue;
            kinds[voxel] = VoxelKind.Known;
            samples.Slice(voxel * width, width).CopyTo(points.AsSpan(width * known++));
        }

        return new Patch(box, kinds, points);
    }

    /// <summary>Takes each voxel's flag out, and closes the gaps between the samples.</summary>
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
