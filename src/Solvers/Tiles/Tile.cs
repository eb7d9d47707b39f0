using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>The state of an algorithm on one box of the image and its halo. One thread at a time may use it.</summary>
internal sealed class Tile : IDisposable
{
    private readonly StageGraph graph;
    private readonly Planes?[] planes;
    private readonly Selection?[] selections;
    private readonly Border?[] borders;
    private readonly ExactSum?[] sums = new ExactSum?[Reduction.Quantities];

    /// <param name="graph">Any thread's graph; only its declarations are used.</param>
    /// <param name="tiling">The whole image's tiling.</param>
    /// <param name="index">This tile's number.</param>
    /// <param name="input">The image, from <see cref="ReadInput"/>.</param>
    public Tile(StageGraph graph, Tiling tiling, int index, Patch input)
        : this(graph, new TileGrid(tiling, index, graph.Reach, input, Block.WidthFor(graph.Storage.IsSingle))
        {
            Periodicity = graph.Periodicity,
        })
    {
        foreach (Field field in State)
            Allocate(field);

        int[] known = Grid.KnownSlots();
        graph.Storage.Write(input.Points, known, this[graph.Data], this[graph.Image]);
        this[graph.Reached].Fill(known, 1);
        foreach ((string name, Field field, double fallback) in graph.Channels)
        {
            if (input[name] is [_, ..] values)
                this[field].Scatter(known, values);
            else
                this[field].Fill(known, fallback);
        }

        HasEvenWeights = input.Weights.Length == 0 && !input.HasHoles;
    }

    /// <summary>From what <see cref="WriteTo"/> left.</summary>
    public Tile(StageGraph graph, Tiling tiling, int index, IRecordStore records)
        : this(graph, new TileGrid(tiling, index, graph.Reach, records, Block.WidthFor(graph.Storage.IsSingle))
        {
            Periodicity = graph.Periodicity,
        })
    {
        var flags = new Queue<bool>(records.TakeAll<bool>());
        HasEvenWeights = flags.Dequeue();
        foreach (Field field in graph.Fields.Where(_ => flags.Dequeue()))
            planes[field.Id] = new Planes(field.Initial, Grid.Count, graph.Storage.IsSingle, records);
        foreach (ref Border? border in borders.AsSpan())
            border = flags.Dequeue() ? new Border(records) : null;
        foreach (ref Selection? selection in selections.AsSpan())
            selection = flags.Dequeue() ? Selection.TakeFrom(records, Grid) : null;
    }

    private Tile(StageGraph graph, TileGrid grid)
    {
        (this.graph, Grid, planes) = (graph, grid, new Planes?[graph.Fields.Count]);
        (selections, borders) = (new Selection?[graph.Regions.Count], new Border?[graph.Regions.Count]);
    }

    public TileGrid Grid { get; }

    /// <summary>Whether every voxel has the weight 1.</summary>
    public bool HasEvenWeights { get; }

    /// <summary>The fields that a checkpoint holds.</summary>
    public IEnumerable<Field> State => graph.Fields.Where(declared => declared.Lifetime == Lifetime.State);

    /// <summary>A field that is not state takes no memory until it is used.</summary>
    public Planes this[Field field]
    {
        [MethodImpl(Jit.Inline)]
        get => planes[field.Id] ?? Allocate(field);
    }

    public Selection this[Sites sites] => selections[sites.Id] ?? Select(sites);

    /// <summary>Reads a tile's box with its halo.</summary>
    public static Patch ReadInput(StageGraph graph, Tiling tiling, int index, Func<Box, Patch> read) =>
        graph.Periodicity.Read(
            graph.Periodicity.Clip(tiling[index].Grow(graph.Reach), tiling.GridSize), tiling.GridSize, read);

    public Batches<T> Batches<T>(Sites sites) where T : unmanaged, ILanes<T> => new(this, this[sites]);

    public Border BorderOf(Sites sites) => borders[sites.Id] ??= graph.Regions[sites.Id] switch
    {
        Surroundings surroundings => new Border(Grid, surroundings),
        ListedGroups listed => new Border(Grid, new Surroundings(listed.Reach)),
        var region => new Border(Grid, region as Stencil ?? Stencil.Voxels()),
    };

    public ExactSum Sum(Quantity quantity) => sums[(int)quantity] ??= new ExactSum();

    /// <summary>The sums since the last call. Their bins are dropped, as they outweigh a small tile.</summary>
    public Reduction TakeReduction()
    {
        if (Array.TrueForAll(sums, sum => sum is null))
            return Reduction.Zero;
        var taken = new Reduction([.. sums.Select(sum => sum?.Take() ?? ExactNumber.Zero)]);
        Array.Clear(sums);
        return taken;
    }

    /// <summary>Goes on from the same tile in another precision. What has not moved keeps all the digits of its data.</summary>
    public void TakeStateOf(Tile earlier)
    {
        int[] all = [.. Enumerable.Range(0, Grid.Count)], moved = [.. all.Where(slot => !earlier.IsUnmoved(slot))];
        graph.Storage.Write(earlier.Points(moved), moved, this[graph.Image]);
        foreach (Field field in State.Where(field => field != graph.Image))
            this[field].Scatter(all, earlier[field].Gather(all));
    }

    /// <summary>The tile's own box of the image. Holes count as outside if no data reaches them, or if they are not wanted.</summary>
    [MethodImpl(Jit.Kernel)]
    public Patch Result(bool knownOnly = false)
    {
        Planes reached = this[graph.Reached];
        var kinds = new VoxelKind[Grid.Core.Volume];
        (int[] slots, bool[] unmoved) = (new int[Grid.Count], new bool[Grid.Count]);
        int voxel = 0, count = 0, length = Grid.Core.Size[Grid.Axis];
        foreach (Int3 start in Grid.Core.RowStarts(Grid.Axis))
        {
            for (int cell = Grid.Padded.IndexOf(start), end = cell + length; cell < end; cell++, voxel++)
            {
                int slot = Grid.SlotOf(cell);
                bool isKnown = Grid.Kinds[slot] == VoxelKind.Known;
                if (slot == Grid.Absent || !(isKnown || (!knownOnly && reached[0, slot] > 0)))
                    continue;
                kinds[voxel] = VoxelKind.Known;
                unmoved[count] = IsUnmoved(slot);
                slots[count++] = slot;
            }
        }

        return new Patch(Grid.Core, kinds, Points(slots.AsSpan(0, count))) { Unmoved = unmoved[..count] };
    }

    /// <summary>All but its sums, so that it can go on in the middle of a pass.</summary>
    public void WriteTo(IRecordStore records)
    {
        object?[] parts = [.. planes, .. borders, .. selections];
        Grid.WriteTo(records);
        records.PutAll([HasEvenWeights, .. parts.Select(part => part is not null)]);
        Array.ForEach(planes, own => own?.WriteTo(records));
        Array.ForEach(borders, border => border?.WriteTo(records));
        Array.ForEach(selections, selection => selection?.WriteTo(records));
    }

    public void ReleaseSolverState()
    {
        foreach (Field field in graph.SolverFields)
            Release(field);
    }

    public void Dispose()
    {
        foreach (Field field in graph.Fields)
            Release(field);
    }

    private double[] Points(ReadOnlySpan<int> slots) => graph.Storage.Read(this[graph.Image], slots);

    [MethodImpl(Jit.Inline)]
    private bool IsUnmoved(int slot) =>
        Grid.Kinds[slot] == VoxelKind.Known && this[graph.Image].Matches(this[graph.Data], slot);

    private Planes Allocate(Field field) =>
        planes[field.Id] = new Planes(field.Initial, Grid.Count, graph.Storage.IsSingle);

    private void Release(Field field)
    {
        planes[field.Id]?.Dispose();
        planes[field.Id] = null;
    }

    private Selection Select(Sites sites) =>
        selections[sites.Id] = graph.Regions[sites.Id].Select(Grid, other => this[other]);
}
