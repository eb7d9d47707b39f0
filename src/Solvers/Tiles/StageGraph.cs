using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// All that a tile knows of an algorithm: its fields, its regions and its stages. An algorithm declares them when it is
/// constructed. The stages hold working memory, so each thread has a graph of its own, with the same declarations.
/// </summary>
internal sealed class StageGraph
{
    private readonly List<Field> fields = [];
    private readonly List<Region> regions = [];
    private readonly List<(string Name, Field Field, double Fallback)> channels = [];
    private readonly List<Stage>[] routines = [.. Enumerable.Range(0, (int)Routine.Summarise + 1).Select(_ => new List<Stage>())];
    private (int Seed, int FirstStage)? shuffle;

    public StageGraph(Storage storage, IReadOnlyList<double> origin, object workspace)
    {
        (Storage, Workspace) = (storage, workspace);
        Image = DeclareState(origin);
        Data = Declare(origin);
        Weight = DeclareChannel(Channel.Weights, width: 1, fallback: 1);
        Reached = DeclareState([0]);
    }

    public Storage Storage { get; }

    public Periodicity Periodicity { get; init; }

    /// <summary>Keeps the memory alive that the stages' blocks point into.</summary>
    public object Workspace { get; }

    /// <summary>The size of that memory, which each thread has.</summary>
    public long WorkspaceBytes { get; set; }

    /// <summary>The iterate u. It starts as the input.</summary>
    public Field Image { get; }

    /// <summary>The input f, at the known voxels.</summary>
    public Field Data { get; }

    /// <summary>
    /// The factor on the data term, which is 0 at holes. Step sizes follow it, and in inpainting it marks the voxels
    /// that are held.
    /// </summary>
    public Field Weight { get; }

    /// <summary>1 where the image holds a value that stems from the data, otherwise 0.</summary>
    public Field Reached { get; }

    /// <summary>The fields that a tile fills from the input's channels when it is loaded.</summary>
    public IReadOnlyList<(string Name, Field Field, double Fallback)> Channels => channels;

    public IReadOnlyList<Field> Fields => fields;

    /// <summary>The state that only the iterations need.</summary>
    public IEnumerable<Field> SolverFields =>
        fields.Where(own => own.Lifetime == Lifetime.State && own != Image && own != Reached);

    public IReadOnlyList<Region> Regions => regions;

    /// <summary>
    /// Whether a stage gathers from all tiles, so that the first tile must be able to reach every other.
    /// </summary>
    public bool HasGather { get; private set; }

    /// <summary>The most bytes that the root of a gather works with, from the number of voxels in the image.</summary>
    public Func<long, long> GatherBytes { get; set; } = _ => 0;

    /// <summary>The width of the halo.</summary>
    public Int3 Reach => regions.Aggregate(Int3.Zero, (reach, region) => Int3.Max(reach, region.Reach));

    public IReadOnlyList<Stage> this[Routine routine] => routines[(int)routine];

    /// <summary>Each iteration takes the stages that are added after this in a random order, which depends on the seed and the iteration alone.</summary>
    public void ShuffleFromHere(int seed) => shuffle = (seed, this[Routine.Iterate].Count);

    public IReadOnlyList<Stage> StagesOf(Pass pass)
    {
        if (shuffle is not var (seed, first) || pass.Routine != Routine.Iterate)
            return this[pass.Routine];
        var random = new VoxelRandom(seed, new Int3(pass.Step.Iteration, 0, 0));
        return [.. this[pass.Routine].Take(first), .. this[pass.Routine].Skip(first).OrderBy(_ => random.Uniform())];
    }

    public Field Declare(IReadOnlyList<double> initial, Lifetime lifetime = Lifetime.Derived)
    {
        fields.Add(new Field(fields.Count, initial, lifetime));
        return fields[^1];
    }

    public Field DeclareState(IReadOnlyList<double> initial) => Declare(initial, Lifetime.State);

    /// <summary>Declares a field that holds one of the input's channels at the known voxels, and 0 elsewhere.</summary>
    /// <param name="name">The channel's name.</param>
    /// <param name="width">How many numbers it has for each voxel.</param>
    /// <param name="fallback">The value of a one-number channel at known voxels, if the input lacks it.</param>
    public Field DeclareChannel(string name, int width, double fallback = 0)
    {
        channels.Add((name, Declare(new double[width]), fallback));
        return channels[^1].Field;
    }

    public Sites Declare(Region region)
    {
        // In a shorter axis, a group would meet itself or another of its colour round the back.
        for (int axis = 0; region is Stencil && axis < 3; axis++)
        {
            if (Periodicity.Lengths[axis] is > 0 and var length && length < 2 * region.Reach[axis])
            {
                throw new InputException(
                    $"A periodic axis of {length} voxels is too short for this model, which needs " +
                    $"{2 * region.Reach[axis]}. " +
                    $"Leave {Setting.Periodic.Mention()} out, or take a narrower kernel or a first-order regulariser.");
            }
        }

        regions.Add(region);
        return new Sites(regions.Count - 1);
    }

    /// <summary>A stage that only brings halos up to date.</summary>
    public void AddSwap(Routine routine, Halo[] halos) => AddStage(routine, halos, (_, _) => { });

    public void AddStage(Routine routine, Halo[] reads, Action<Tile, Step> run) =>
        routines[(int)routine].Add(new Stage(reads, (tile, step, _) => run(tile, step)));

    /// <summary>A stage that waits for what some tiles send in it, and passes its own results on.</summary>
    public void AddPipelineStage(
        Routine routine, Func<Tile, HaloExchange, int[]> senders, Action<Tile, Step, HaloExchange> run) =>
        routines[(int)routine].Add(new Stage([], run) { Senders = senders });

    /// <summary>For what concerns the whole image: the root gathers an offer from each tile, and answers all.</summary>
    /// <param name="routine">It gains two stages.</param>
    /// <param name="reads">What the offer reads.</param>
    /// <param name="offer">A tile's.</param>
    /// <param name="decide">From the offers, in the tiles' order, to their answers.</param>
    /// <param name="take">Gives a tile its answer.</param>
    public void AddGatherAndScatter<TOffer, TAnswer>(
        Routine routine,
        Halo[] reads,
        Func<Tile, Step, TOffer[]> offer,
        Func<TOffer[][], TAnswer[][]> decide,
        Action<Tile, TAnswer[]> take)
        where TOffer : unmanaged
        where TAnswer : unmanaged
    {
        HasGather = true;
        routines[(int)routine].Add(new Stage(reads, (tile, step, exchange) =>
        {
            if (tile.Grid.Index != exchange.Root)
                exchange.Send(exchange.Root, offer(tile, step));
        }));
        int[] Senders(Tile tile, HaloExchange exchange) =>
            tile.Grid.Index == exchange.Root ? exchange.Peers[1..] : [exchange.Root];
        AddPipelineStage(routine, Senders, (tile, step, exchange) =>
        {
            if (tile.Grid.Index != exchange.Root)
            {
                take(tile, exchange.Receive<TAnswer>(exchange.Root));
                return;
            }
            int[] others = exchange.Peers[1..];
            TAnswer[][] answers = decide([offer(tile, step), .. others.Select(exchange.Receive<TOffer>)]);
            foreach ((int other, TAnswer[] answer) in others.Zip(answers.Skip(1)))
                exchange.Send(other, answer);
            take(tile, answers[0]);
        });
    }
}
