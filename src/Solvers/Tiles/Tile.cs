using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>The state of an algorithm on one box of the image and its halo. One thread at a time may use it.</summary>
internal sealed class Tile : IDisposable
{
    private readonly Blueprint blueprint;
    private readonly Planes?[] planes;
    private readonly Selection?[] selections;
    private readonly Border?[] borders;
    private readonly ExactSum?[] sums = new ExactSum?[Tally.Quantities];

    /// <param name="blueprint">Any thread's blueprint; only its declarations are used.</param>
    /// <param name="tiling">The whole image's tiling.</param>
    /// <param name="index">This tile's number.</param>
    /// <param name="input">The image in <see cref="InputBox"/>.</param>
    public Tile(Blueprint blueprint, Tiling tiling, int index, Patch input)
        : this(blueprint, new TileGrid(tiling, index, blueprint.Reach, input, Block.WidthFor(blueprint.Storage.IsSingle)))
    {
        foreach (Field field in State)
            Allocate(field);

        int[] known = Grid.KnownSlots();
        blueprint.Storage.Write(input.Points, known, this[blueprint.Data], this[blueprint.Image]);
        if (blueprint.Signal is { } signal)
            this[signal].Scatter(known, input.Signals);
        this[blueprint.Reached].Fill(known, 1);
        if (input.Weights.Length > 0)
            this[blueprint.Weight].Scatter(known, input.Weights);
        else
            this[blueprint.Weight].Fill(known, 1);
        HasEvenWeights = input.Weights.Length == 0 && !input.HasHoles;
    }

    /// <summary>From what <see cref="PutOn"/> left.</summary>
    public Tile(Blueprint blueprint, Tiling tiling, int index, IShelf shelf)
        : this(blueprint, new TileGrid(tiling, index, blueprint.Reach, shelf, Block.WidthFor(blueprint.Storage.IsSingle)))
    {
        var flags = new Queue<bool>(shelf.TakeAll<bool>());
        HasEvenWeights = flags.Dequeue();
        foreach (Field field in blueprint.Fields.Where(_ => flags.Dequeue()))
            planes[field.Id] = new Planes(field.Initial, Grid.Count, blueprint.Storage.IsSingle, shelf);
        foreach (ref Border? border in borders.AsSpan())
            border = flags.Dequeue() ? new Border(shelf) : null;
        foreach (ref Selection? selection in selections.AsSpan())
            selection = flags.Dequeue() ? Selection.TakeFrom(shelf, Grid) : null;
    }

    private Tile(Blueprint blueprint, TileGrid grid)
    {
        (this.blueprint, Grid, planes) = (blueprint, grid, new Planes?[blueprint.Fields.Count]);
        (selections, borders) = (new Selection?[blueprint.Regions.Count], new Border?[blueprint.Regions.Count]);
    }

    public TileGrid Grid { get; }

    /// <summary>Whether every voxel has the weight 1.</summary>
    public bool HasEvenWeights { get; }

    /// <summary>The fields that a checkpoint holds.</summary>
    public IEnumerable<Field> State => blueprint.Fields.Where(declared => declared.Lifetime == Lifetime.State);

    /// <summary>A field that is not state takes no memory until it is used.</summary>
    public Planes this[Field field]
    {
        [MethodImpl(Jit.Inline)]
        get => planes[field.Id] ?? Allocate(field);
    }

    public Selection this[Sites sites] => selections[sites.Id] ?? Select(sites);

    public static Box InputBox(Blueprint blueprint, Tiling tiling, int index) =>
        tiling[index].Grow(blueprint.Reach).Intersect(Box.Of(tiling.GridSize));

    public Batches<T> Batches<T>(Sites sites) where T : unmanaged, ILanes<T> => new(this, this[sites]);

    public Border BorderOf(Sites sites) => borders[sites.Id] ??= blueprint.Regions[sites.Id] switch
    {
        Surroundings surroundings => new Border(Grid, surroundings),
        ListedGroups listed => new Border(Grid, new Surroundings(listed.Reach)),
        var region => new Border(Grid, region as Stencil ?? Stencil.Voxels()),
    };

    public ExactSum Sum(Quantity quantity) => sums[(int)quantity] ??= new ExactSum();

    /// <summary>The sums since the last call.</summary>
    public Tally TakeTally() => new([.. sums.Select(sum => sum?.Take() ?? ExactNumber.Zero)]);

    /// <summary>Reads the state at these slots, as <see cref="Planes.Export"/> wrote it field by field.</summary>
    /// <param name="slots">Values for the absent one are dropped.</param>
    /// <param name="stream">From a checkpoint.</param>
    /// <param name="isFormat1">Whether it has retired fields too, and the image in its usual coordinates.</param>
    public void ImportState(ReadOnlySpan<int> slots, Stream stream, bool isFormat1)
    {
        foreach (Field field in blueprint.Fields)
        {
            if (field.Lifetime == Lifetime.State || (isFormat1 && field.Lifetime == Lifetime.Retired))
                this[field].Import(slots, stream);
            if (field.Lifetime == Lifetime.Retired)
                Release(field);
        }

        if (!isFormat1)
            return;
        int[] own = [.. slots.ToArray().Where(slot => slot != Grid.Absent)];
        blueprint.Storage.Write(this[blueprint.Image].Gather(own), own, this[blueprint.Image]);
    }

    /// <summary>Goes on from the same tile in another precision. What has not moved keeps all the digits of its data.</summary>
    public void TakeStateOf(Tile earlier)
    {
        int[] all = [.. Enumerable.Range(0, Grid.Count)], moved = [.. all.Where(slot => !earlier.IsUnmoved(slot))];
        blueprint.Storage.Write(earlier.Points(moved), moved, this[blueprint.Image]);
        foreach (Field field in State.Where(field => field != blueprint.Image))
            this[field].Scatter(all, earlier[field].Gather(all));
    }

    /// <summary>The tile's own box of the image. Holes count as outside if no data reaches them, or if they are not wanted.</summary>
    [MethodImpl(Jit.Kernel)]
    public Patch Result(bool knownOnly = false)
    {
        Planes reached = this[blueprint.Reached];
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
    public void PutOn(IShelf shelf)
    {
        object?[] parts = [.. planes, .. borders, .. selections];
        Grid.PutOn(shelf);
        shelf.PutAll([HasEvenWeights, .. parts.Select(part => part is not null)]);
        Array.ForEach(planes, own => own?.PutOn(shelf));
        Array.ForEach(borders, border => border?.PutOn(shelf));
        Array.ForEach(selections, selection => selection?.PutOn(shelf));
    }

    public void ReleaseSolverState()
    {
        foreach (Field field in blueprint.SolverState)
            Release(field);
    }

    public void Dispose()
    {
        foreach (Field field in blueprint.Fields)
            Release(field);
    }

    private double[] Points(ReadOnlySpan<int> slots) => blueprint.Storage.Read(this[blueprint.Image], slots);

    [MethodImpl(Jit.Inline)]
    private bool IsUnmoved(int slot) =>
        Grid.Kinds[slot] == VoxelKind.Known && this[blueprint.Image].Matches(this[blueprint.Data], slot);

    private Planes Allocate(Field field) => planes[field.Id] = new Planes(field.Initial, Grid.Count, blueprint.Storage.IsSingle);

    private void Release(Field field)
    {
        planes[field.Id]?.Dispose();
        planes[field.Id] = null;
    }

    private Selection Select(Sites sites) => selections[sites.Id] = blueprint.Regions[sites.Id].Select(Grid, other => this[other]);
}
