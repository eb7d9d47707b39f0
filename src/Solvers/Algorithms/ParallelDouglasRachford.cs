using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The settings of <see cref="ParallelDouglasRachford{T}"/>. Strong smoothing wants a smaller η.</summary>
internal sealed record ParallelDouglasRachford(Steps Steps, double Relaxation) : Method(Steps)
{
    public static SolverKind Kind { get; } = new(
        "pdra",
        [Setting.Relaxation],
        Needs.Reflections,
        (choice, _, model) =>
            new ParallelDouglasRachford(choice.Constant(Math.Min(0.58, 0.15 / model.Alpha)), choice.Relaxation ?? 0.93));

    public override string Name => Kind.Name;

    public override void Declare<T>(BuildContext<T> build) =>
        ParallelDouglasRachford<T>.Declare(build.Energy, build.Manifold, build.Graph, Relaxation);

    protected override double Pace(Problem problem) => 2 * Relaxation / TermCount(problem);
}

/// <summary>
/// tₖ ← γ(tₖ, R_{ηφₖ}(R_u tₖ); relaxation) for every term φₖ, where u is the mean of the tₖ. Algorithm 4 of Bergmann, Persch and Steidl,
/// "A parallel Douglas–Rachford algorithm for minimizing ROF-like functionals on images with values in symmetric Hadamard manifolds".
/// One gradient step from the previous mean stands in for the Karcher mean; the fixed points are the same.
/// </summary>
internal sealed class ParallelDouglasRachford<T> where T : unmanaged, ILanes<T>
{
    private readonly Manifold<T> manifold;
    private readonly StageGraph graph;
    private readonly double relaxation;
    private readonly TermCopies<T> copies;
    private readonly Geodesic<T> geodesic;
    private readonly Block<T>[] current, reflected;
    private readonly Block<T> mean;
    private readonly Action<Block<T>, Block<T>[]> average;

    private ParallelDouglasRachford(Energy<T> energy, Manifold<T> manifold, StageGraph graph, double relaxation)
    {
        (this.manifold, this.graph, this.relaxation) = (manifold, graph, relaxation);
        copies = new TermCopies<T>(energy.Terms, manifold, graph);
        geodesic = manifold.NewGeodesic();
        current = manifold.Workspace.Blocks(energy.Points.Length, manifold.PointSize);
        reflected = manifold.Workspace.Blocks(energy.Points.Length, manifold.PointSize);
        mean = manifold.NewPoints();
        var karcher = new KarcherMean<T>(manifold);
        average = (estimate, values) => karcher.Refine(estimate, values, steps: 1);
    }

    public static void Declare(Energy<T> energy, Manifold<T> manifold, StageGraph graph, double relaxation)
    {
        var method = new ParallelDouglasRachford<T>(energy, manifold, graph, relaxation);
        graph.AddStage(Routine.Start, energy.Halos, method.Start);
        // Both tiles at a border update the copies there alike, so only the image is swapped while iterating.
        graph.AddStage(
            Routine.Resume,
            [.. method.copies.All.Select(copy => new Halo(copy.Field, copy.Term.Sites))],
            (_, _) => { });
        graph.AddStage(Routine.Iterate, energy.Halos, method.Iterate);
    }

    private void Start(Tile tile, Step _)
    {
        foreach ((Term<T> term, Field copy, Sites idle) in copies.All)
        {
            copies.Reset(tile, copy, term.Sites);
            copies.Reset(tile, copy, idle);
        }
    }

    private void Iterate(Tile tile, Step step)
    {
        foreach ((Term<T> term, Field copy, Sites idle) in copies.All)
        {
            Update(tile, copy, term.Sites, term, step.Size);
            Update(tile, copy, idle, term: null, step.Size);
        }
        copies.Average(tile, average);
    }

    private void Update(Tile tile, Field copy, Sites sites, Term<T>? term, double eta)
    {
        foreach (Batch<T> batch in tile.Batches<T>(sites))
        {
            batch.LoadAll(copy, current);
            for (int member = 0; member < batch.Members; member++)
            {
                batch.Load(graph.Image, mean, member);
                reflected[member].CopyFrom(current[member]);
                manifold.Reflect(mean, reflected[member]);
            }
            term?.Prox(batch, reflected, eta, stretch: 2);
            for (int member = 0; member < batch.Members; member++)
            {
                geodesic.Connect(current[member], reflected[member]);
                geodesic.PointAt(relaxation, current[member]);
            }
            batch.StoreAll(copy, current);
        }
    }
}
