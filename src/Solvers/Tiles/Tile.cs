using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>The state of an algorithm on one box of the image and its halo. One thread at a time may use it.</summary>
internal sealed class Tile : IDisposable
{
    private const int CopyBufferLength = 512;

    private readonly Blueprint blueprint;
    private readonly PlaneMemory planes;
    private readonly Selection?[] selections;
    private readonly Border?[] borders;
    private readonly ExactSum?[] sums = new ExactSum?[Tally.Quantities];

    /// <param name="blueprint">Any thread's blueprint; only its declarations are used.</param>
    /// <param name="tiling">The whole image's tiling.</param>
    /// <param name="index">This tile's number.</param>
    /// <param name="input">The image in <see cref="InputBox"/>.</param>
    public Tile(Blueprint blueprint, Tiling tiling, int index, Patch input)
    {
        this.blueprint = blueprint;
        Grid = new TileGrid(tiling, index, blueprint.Reach, input);
        // Behind the voxels come the absent slot and a spare one.
        planes = new PlaneMemory(blueprint.Fields, Grid.Count + 2);
        selections = new Selection?[blueprint.Regions.Count];
        borders = new Border?[blueprint.Regions.Count];
        Spread(input.Points, this[blueprint.Data]);
        Spread(input.Points, this[blueprint.Image]);
        if (blueprint.Signal is { } signal)
            Spread(input.Signals, this[signal]);
        Span<double> reached = this[blueprint.Reached][0];
        for (int slot = 0; slot < Grid.Count; slot++)
            reached[slot] = Grid.Kinds[slot] == VoxelKind.Known ? 1 : 0;
        if (input.Weights.Length > 0)
            Spread(input.Weights, this[blueprint.Weight]);
        else
            reached.CopyTo(this[blueprint.Weight][0]);
    }

    public TileGrid Grid { get; }

    /// <summary>The fields that a checkpoint holds.</summary>
    public IEnumerable<Field> State => blueprint.Fields.Where(declared => declared.IsState);

    public Planes this[Field field] => planes[field];

    public Selection this[Sites sites] => selections[sites.Id] ?? Select(sites);

    public static Box InputBox(Blueprint blueprint, Tiling tiling, int index) =>
        tiling[index].Grow(blueprint.Reach).Intersect(Box.Of(tiling.GridSize));

    public Batches<T> Batches<T>(Sites sites) where T : unmanaged, ILanes<T> => new(this, this[sites]);

    public Border BorderOf(Sites sites) => borders[sites.Id] ??= new Border(Grid, blueprint.Regions[sites.Id] as Stencil ?? Stencil.Voxels());

    public ExactSum Sum(Quantity quantity) => sums[(int)quantity] ??= new ExactSum();

    /// <summary>The sums since the last call.</summary>
    public Tally TakeTally() => new([.. sums.Select(sum => sum?.Take() ?? ExactNumber.Zero)]);

    /// <summary>Writes a field's values at these slots, plane by plane.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Export(Field field, ReadOnlySpan<int> slots, Stream stream)
    {
        Span<double> buffer = stackalloc double[CopyBufferLength];
        for (int row = 0; row < field.Rows; row++)
        {
            Span<double> plane = this[field][row];
            for (int start = 0; start < slots.Length; start += CopyBufferLength)
            {
                Span<double> values = buffer[..Math.Min(CopyBufferLength, slots.Length - start)];
                for (int i = 0; i < values.Length; i++)
                    values[i] = plane[slots[start + i]];
                stream.Write(MemoryMarshal.AsBytes(values));
            }
        }
    }

    /// <summary>Reads what <see cref="Export"/> wrote. Values for the absent slot are dropped.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Import(Field field, ReadOnlySpan<int> slots, Stream stream)
    {
        Span<double> buffer = stackalloc double[CopyBufferLength];
        for (int row = 0; row < field.Rows; row++)
        {
            Span<double> plane = this[field][row];
            for (int start = 0; start < slots.Length; start += CopyBufferLength)
            {
                Span<double> values = buffer[..Math.Min(CopyBufferLength, slots.Length - start)];
                stream.ReadExactly(MemoryMarshal.AsBytes(values));
                for (int i = 0; i < values.Length; i++)
                    plane[slots[start + i]] = values[i];
            }
            plane[Grid.Absent] = field.Initial[row];
        }
    }

    /// <summary>The tile's own box of the image. Holes count as outside if no data reaches them, or if they are not wanted.</summary>
    [MethodImpl(Jit.Kernel)]
    public Patch Result(bool knownOnly = false)
    {
        Span<double> reached = this[blueprint.Reached][0];
        var kinds = new VoxelKind[Grid.Core.Volume];
        var slots = new List<int>(Grid.Count);
        int voxel = 0;
        foreach (Int3 position in Grid.Core)
        {
            int slot = Grid.SlotOf(position);
            if (knownOnly ? Grid.Kinds[slot] == VoxelKind.Known : reached[slot] > 0)
            {
                kinds[voxel] = VoxelKind.Known;
                slots.Add(slot);
            }
            voxel++;
        }
        return new Patch(Grid.Core, kinds, this[blueprint.Image].Gather(CollectionsMarshal.AsSpan(slots)));
    }

    public void Dispose() => planes.Dispose();

    private Selection Select(Sites sites) => selections[sites.Id] = blueprint.Regions[sites.Id].Select(Grid, other => this[other]);

    [MethodImpl(Jit.Kernel)]
    private void Spread(double[] known, Planes target)
    {
        VoxelKind[] kinds = Grid.Kinds;
        for (int row = 0; row < target.Rows; row++)
        {
            Span<double> plane = target[row];
            for (int slot = 0, read = row; slot < kinds.Length; slot++)
            {
                if (kinds[slot] != VoxelKind.Known)
                    continue;
                plane[slot] = known[read];
                read += target.Rows;
            }
        }
    }
}
