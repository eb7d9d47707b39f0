using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// All that a tile knows of an algorithm: its fields, its regions and its stages. An algorithm declares them when it is constructed.
/// The stages close over that instance's blocks, so each thread has a blueprint of its own; they agree in every declaration.
/// </summary>
internal sealed class Blueprint
{
    private readonly List<Field> fields = [];
    private readonly List<Region> regions = [];
    private readonly List<Stage>[] routines = [.. Enumerable.Range(0, (int)Routine.Summarise + 1).Select(_ => new List<Stage>())];
    private (int Seed, int FirstStage)? shuffle;

    public Blueprint(Storage storage, IReadOnlyList<double> origin, object workspace)
    {
        (Storage, Workspace) = (storage, workspace);
        Image = DeclareState(origin);
        Data = Declare(origin);
        Weight = Declare([0]);
        Reached = DeclareState([0]);
    }

    public Storage Storage { get; }

    /// <summary>Keeps the memory alive that the stages' blocks point into.</summary>
    public object Workspace { get; }

    /// <summary>The iterate u. It starts as the input.</summary>
    public Field Image { get; }

    /// <summary>The input f, at the known voxels.</summary>
    public Field Data { get; }

    /// <summary>The factor on the data term. It is 0 at holes.</summary>
    public Field Weight { get; }

    /// <summary>1 where the image holds a value that stems from the data, otherwise 0.</summary>
    public Field Reached { get; }

    /// <summary>The input's signals, if the data term is on them.</summary>
    public Field? Signal { get; set; }

    public IReadOnlyList<Field> Fields => fields;

    /// <summary>The state that only the iterations need.</summary>
    public IEnumerable<Field> SolverState =>
        fields.Where(own => own.Lifetime == Lifetime.State && own != Image && own != Reached);

    public IReadOnlyList<Region> Regions => regions;

    public bool HasCouncil { get; private set; }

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

    public Sites Declare(Region region)
    {
        regions.Add(region);
        return new Sites(regions.Count - 1);
    }

    /// <summary>A stage that only brings halos up to date.</summary>
    public void AddSwap(Routine routine, Halo[] halos) => AddStage(routine, halos, (_, _) => { });

    public void AddStage(Routine routine, Halo[] reads, Action<Tile, Step> run) =>
        routines[(int)routine].Add(new Stage(reads, (tile, step, _) => run(tile, step)));

    /// <summary>A stage that waits for what some tiles send in it, and passes its own results on.</summary>
    public void AddRelay(Routine routine, Func<Tile, Post, int[]> senders, Action<Tile, Step, Post> run) =>
        routines[(int)routine].Add(new Stage([], run) { Senders = senders });

    /// <summary>For what concerns the whole image: each tile makes an offer, and one answers them all.</summary>
    /// <param name="routine">It gains two stages.</param>
    /// <param name="reads">What the offer reads.</param>
    /// <param name="offer">A tile's.</param>
    /// <param name="decide">From the offers, in the tiles' order, to their answers.</param>
    /// <param name="take">Gives a tile its answer.</param>
    public void AddCouncil<TOffer, TAnswer>(
        Routine routine, Halo[] reads, Func<Tile, Step, TOffer[]> offer, Func<TOffer[][], TAnswer[][]> decide, Action<Tile, TAnswer[]> take)
        where TOffer : unmanaged
        where TAnswer : unmanaged
    {
        HasCouncil = true;
        routines[(int)routine].Add(new Stage(reads, (tile, step, post) =>
        {
            if (tile.Grid.Index != post.Chair)
                post.Send(post.Chair, offer(tile, step));
        }));
        AddRelay(routine, (tile, post) => tile.Grid.Index == post.Chair ? post.Peers[1..] : [post.Chair], (tile, step, post) =>
        {
            if (tile.Grid.Index != post.Chair)
            {
                take(tile, post.Receive<TAnswer>(post.Chair));
                return;
            }
            int[] others = post.Peers[1..];
            TAnswer[][] answers = decide([offer(tile, step), .. others.Select(post.Receive<TOffer>)]);
            foreach ((int other, TAnswer[] answer) in others.Zip(answers.Skip(1)))
                post.Send(other, answer);
            take(tile, answers[0]);
        });
    }
}
