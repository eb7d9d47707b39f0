using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The rounds of <see cref="FirstGuess{T}"/> and <see cref="HueGuess"/>, which go on while the guesses spread.
/// </summary>
internal static class FirstGuess
{
    private const int FewestPasses = 2, MostPasses = 64;

    public static bool IsNeeded(Problem problem, bool hasHoles) => hasHoles || problem.Manifold.HasHue;

    public static Pass[] NextRound(SolverState state) =>
        [.. Enumerable.Repeat(new Pass(Routine.Guess), Math.Clamp(state.GuessPasses, FewestPasses, MostPasses))];

    public static SolverState After(SolverState state, Pass[] round, Reduction sums) =>
        state with { GuessPasses = state.GuessPasses + round.Length, IsGuessing = sums[Quantity.NewlyGuessed] > 0 };
}

/// <summary>
/// Starting values for holes. In each pass, a hole becomes the running geodesic average of those neighbours that had a value
/// after the pass before. Values thus spread by one voxel a pass, whatever the tiling, and smooth out behind the front.
/// Holes that are never reached keep the manifold's origin; they have edges only to each other, and no energy.
/// </summary>
internal sealed class FirstGuess<T> where T : unmanaged, ILanes<T>
{
    private readonly StageGraph graph;
    private readonly Field nextReached;
    private readonly Sites holes;
    private readonly Geodesic<T> geodesic;
    private readonly Block<T> mean, neighbour, previous, present, count, fraction, isFirst, isMissing;

    private FirstGuess(Problem problem, Manifold<T> manifold, StageGraph graph)
    {
        this.graph = graph;
        nextReached = graph.Declare([0]);
        holes = graph.Declare(new Stencil(Neighbourhood.Around(problem), Grouping.AroundAnchor, Anchors.Holes));
        geodesic = manifold.NewGeodesic();
        (mean, neighbour, previous) = (manifold.NewPoints(), manifold.NewPoints(), manifold.NewPoints());
        Workspace<T> space = manifold.Workspace;
        (present, count, fraction, isFirst, isMissing) = (space.Block(), space.Block(), space.Block(), space.Block(), space.Block());
    }

    public static void Declare(Problem problem, Manifold<T> manifold, StageGraph graph)
    {
        var guess = new FirstGuess<T>(problem, manifold, graph);
        if (!problem.Method.GuessesHoles(problem))
            graph.AddStage(
                Routine.Guess, [new(graph.Image, guess.holes), new(graph.Reached, guess.holes)], guess.Spread);
        graph.AddStage(Routine.Summarise, [], guess.CountUnreached);
    }

    /// <summary>The new values wait in the data field, which holes do not use, until all have been computed.</summary>
    private void Spread(Tile tile, Step _)
    {
        foreach (Batch<T> batch in tile.Batches<T>(holes))
        {
            AverageNeighbours(batch);
            batch.Store(graph.Data, mean);
            batch.Store(nextReached, count);
        }
        foreach (Batch<T> batch in tile.Batches<T>(holes))
        {
            batch.Load(graph.Data, mean);
            batch.Store(graph.Image, mean);
            batch.Load(nextReached, count);
            batch.Load(graph.Reached, present);
            batch.Store(graph.Reached, count);
            count.Add(present, -1);
            batch.Count(Quantity.NewlyGuessed, count);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void AverageNeighbours(Batch<T> batch)
    {
        batch.Load(graph.Image, mean);
        count.Fill(0);
        for (int member = 1; member < batch.Members; member++)
        {
            batch.Load(graph.Image, neighbour, member);
            batch.Load(graph.Reached, present, member);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                isFirst[b] = T.Equal(count[b], 0);
                isMissing[b] = T.Equal(present[b], 0);
                count[b] += present[b];
                fraction[b] = 1 / T.Max(1, count[b]);
            }
            previous.CopyFrom(mean);
            geodesic.Connect(mean, neighbour);
            geodesic.PointAt(fraction, mean);
            mean.CopyWhere(isFirst, neighbour);
            mean.CopyWhere(isMissing, previous);
        }
        for (int b = 0; b < Block<T>.Bundles; b++)
            count[b] = T.Min(1, count[b]);
    }

    private void CountUnreached(Tile tile, Step _)
    {
        foreach (Batch<T> batch in tile.Batches<T>(holes))
        {
            batch.Load(graph.Reached, present);
            present.SubtractFrom(1);
            batch.Count(Quantity.Unreached, present);
        }
    }
}
