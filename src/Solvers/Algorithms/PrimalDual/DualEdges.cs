using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The regulariser's side of <see cref="PrimalDual{T}"/>. The dual p of the edge from i to j pulls i by p, and j by −P·p, where P is
/// parallel transport. Edges that share a penalty form a group: each edge alone or, if isotropic, all those that leave a voxel.
/// </summary>
internal sealed class DualEdges<T> where T : unmanaged, ILanes<T>
{
    private readonly Blueprint blueprint;
    private readonly StepSizes<T> steps;
    private readonly Penalty<T> penalty;
    private readonly Geodesic<T> motion;
    private readonly Edge[] edges;
    private readonly (Edge[] Edges, double Weight)[] groups;
    private readonly Field pull, longestArriving;
    private readonly Block<T> end, log, carried, sum, sigma, norm, lambda, other, length;

    /// <param name="problem">The model and the grid.</param>
    /// <param name="manifold">The geometry.</param>
    /// <param name="blueprint">Receives the fields.</param>
    /// <param name="shared">The geodesic along which the caller moves the voxels. Once it has departed from them it serves here, which spares
    /// the cache.</param>
    /// <param name="steps">The primal steps, which limit the dual ones.</param>
    public DualEdges(Problem problem, Manifold<T> manifold, Blueprint blueprint, Geodesic<T> shared, StepSizes<T> steps)
    {
        (this.blueprint, this.steps, motion) = (blueprint, steps, shared);
        (Model model, Workspace<T> space, Direction[] directions) = (problem.Model, manifold.Workspace, Neighbourhood.Of(problem));
        var zero = new double[manifold.TangentSize];
        penalty = model.Regularizer.Create(space);
        edges = [.. directions.Select((direction, k) => new Edge(
            k + 1, model.Isotropic ? direction.Weight : 1, blueprint.DeclareState(zero), manifold.NewTangents(), space.Block(),
            model.Isotropic ? manifold.NewGeodesic() : shared))];
        groups = model.Isotropic ? [(edges, model.Alpha)] : [.. edges.Select((edge, k) => (new[] { edge }, model.Alpha * directions[k].Weight))];
        Halos =
        [
            .. groups.SelectMany(group => group.Edges.Select(edge => new Halo(edge.Field, blueprint.Declare(
                new Stencil(
                    [Int3.Zero, .. group.Edges.Select(member => -directions[member.Member - 1].Offset)], Grouping.AroundAnchor) { OnlyForHalos = true })))),
        ];
        (Lengths, HeldEnergy) = (space.Block(2), space.Block());
        (pull, longestArriving) = (blueprint.Declare(zero), blueprint.Declare([0]));
        (end, log, carried, sum) = (manifold.NewPoints(), manifold.NewTangents(), manifold.NewTangents(), manifold.NewTangents());
        (sigma, norm, lambda, other, length) = (space.Block(), space.Block(), space.Block(), space.Block(), space.Block());
    }

    /// <summary>A tile also works on the stars that reach into it from behind. It takes from their owners the duals of the groups that do.</summary>
    public Halo[] Halos { get; }

    /// <summary>After <see cref="Measure"/>, the summed lengths of each anchor's edges, and the number of them that are not zero.</summary>
    public Block<T> Lengths { get; }

    /// <summary>After <see cref="Measure"/>, the energy of the groups in which no voxel moves.</summary>
    public Block<T> HeldEnergy { get; }

    /// <summary>p ← prox of σ·φ* at y = p + σ·(log_i xⱼ + P·sⱼ − sᵢ). By Moreau's identity that is y times the fraction by which φ/σ shrinks y/σ.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Ascend(Batch<T> batch, Block<T> centre, Block<T> lastMove, Field lastMoves, Block<T> tau)
    {
        foreach ((Edge[] group, double weight) in groups)
        {
            LoadSigma(batch, group, tau);
            norm.Fill(0);
            foreach (Edge edge in group)
            {
                Connect(batch, edge, centre);
                batch.Load(lastMoves, carried, edge.Member);
                edge.Path.CarryToStart(carried);
                AddSlope(edge, lastMove);
            }

            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T inverse = 1 / sigma[b];
                (norm[b], lambda[b]) = (T.Sqrt(norm[b]) * inverse, inverse * weight);
            }

            penalty.Shrink(norm, lambda, other);
            foreach (Edge edge in group)
            {
                edge.Dual.Scale(other);
                PullEnd(batch, edge);
            }
        }
    }

    /// <summary>The sum of the pulls on each anchor, once its own edges are done. Those from behind have come in raster order, on any tiling.</summary>
    public void TakeForce(Batch<T> batch, Block<T> force)
    {
        batch.Load(pull, force);
        foreach (Edge edge in edges)
            force.Add(edge.Dual, edge.Stretch);
        sum.Fill(0);
        batch.Store(pull, sum);
    }

    public void CarryAndStore(Batch<T> batch)
    {
        foreach (Edge edge in edges)
        {
            motion.CarryToEnd(edge.Dual);
            batch.Store(edge.Field, edge.Dual);
        }
    }

    /// <summary>Adds φ(d) to the energy and φ(d) + φ*(p) − ⟨p, log⟩ to the gap, and finds each anchor's longest edge.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Measure(Batch<T> batch, Block<T> centre, Block<T> energy, Block<T> gap, Block<T> longest)
    {
        longest.Fill(0);
        Lengths.Fill(0);
        HeldEnergy.Fill(0);
        foreach ((Edge[] group, double weight) in groups)
        {
            length.Fill(0);
            norm.Fill(0);
            lambda.Fill(0);
            foreach (Edge edge in group)
            {
                Connect(batch, edge, centre);
                batch.Presence(edge.Present, edge.Member);
                batch.Load(longestArriving, other, edge.Member);
                for (int b = 0; b < Block<T>.Bundles; b++)
                {
                    T d = edge.Path.Length[b] * edge.Present[b];
                    (longest[b], other[b]) = (T.Max(longest[b], d), T.Max(other[b], d));
                    (Lengths[0, b], Lengths[1, b]) = (Lengths[0, b] + d, Lengths[1, b] + (T.Less(1e-12, d) & 1));
                    length[b] = T.Fma(d * (edge.Stretch * edge.Stretch), d, length[b]);
                    norm[b] += edge.Dual.Dot(edge.Dual, b);
                    lambda[b] = T.Fma(edge.Dual.Dot(log, b), edge.Stretch, lambda[b]);
                }

                batch.Store(longestArriving, other, edge.Member);
                PullEnd(batch, edge);
            }

            AddGap(batch, group, weight, energy, gap);
        }

        batch.Load(longestArriving, other);
        for (int b = 0; b < Block<T>.Bundles; b++)
            (longest[b], other[b]) = (T.Max(longest[b], other[b]), 0);
        batch.Store(longestArriving, other);
    }

    private void Connect(Batch<T> batch, Edge edge, Block<T> centre)
    {
        batch.Load(blueprint.Image, end, edge.Member);
        batch.Load(edge.Field, edge.Dual);
        if (edge.Path != motion)
            edge.Path.Depart(centre);
        edge.Path.Connect(end);
        edge.Path.Velocity(log);
        edge.Path.PrepareTransport(end);
    }

    /// <summary>σ·(τᵢ + τⱼ) times the number of edges at a voxel is at most 1, which keeps the iteration stable.</summary>
    [MethodImpl(Jit.Kernel)]
    private void LoadSigma(Batch<T> batch, Edge[] group, Block<T> tau)
    {
        sigma.Fill(1e-100);
        foreach (Edge edge in group)
        {
            steps.Load(batch, other, edge.Member);
            batch.Presence(edge.Present, edge.Member);
            for (int b = 0; b < Block<T>.Bundles; b++)
                sigma[b] = T.Max(sigma[b], other[b] * edge.Present[b]);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            sigma[b] = 1.0 / (2 * edges.Length) / (sigma[b] + tau[b]);
    }

    [MethodImpl(Jit.Kernel)]
    private void AddSlope(Edge edge, Block<T> lastMove)
    {
        (Block<T> p, Block<T> slope, Block<T> ahead) = (edge.Dual, log, carried);
        for (int b = 0; b < Block<T>.Bundles; b++)
        {
            T step = sigma[b] * edge.Present[b] * edge.Stretch, squares = norm[b];
            for (int row = 0; row < p.Rows; row++)
            {
                T y = p[row, b] = T.Fma(slope[row, b] + ahead[row, b] - lastMove[row, b], step, p[row, b]);
                squares = T.Fma(y, y, squares);
            }

            norm[b] = squares;
        }
    }

    private void PullEnd(Batch<T> batch, Edge edge)
    {
        carried.CopyFrom(edge.Dual);
        edge.Path.CarryToEnd(carried);
        batch.Load(pull, sum, edge.Member);
        sum.Add(carried, -edge.Stretch);
        batch.Store(pull, sum, edge.Member);
    }

    /// <summary>A group whose voxels are all held has no gap.</summary>
    [MethodImpl(Jit.Kernel)]
    private void AddGap(Batch<T> batch, Edge[] group, double weight, Block<T> energy, Block<T> gap)
    {
        sigma.Fill(1);
        if (steps.HoldsKnown)
        {
            batch.Load(blueprint.Weight, sigma);
            sigma.SubtractFrom(1);
            foreach (Edge edge in group)
            {
                batch.Load(blueprint.Weight, other, edge.Member);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    sigma[b] = T.Max(sigma[b], edge.Present[b] - other[b]);
            }
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            (length[b], norm[b]) = (T.Sqrt(length[b]), T.Sqrt(norm[b]) / (weight + Elementary.Tiny));
        penalty.Evaluate(length, other);
        penalty.Conjugate(norm);
        energy.Add(other, weight);
        for (int b = 0; b < Block<T>.Bundles; b++)
            HeldEnergy[b] = T.Fma(other[b] * weight, 1 - sigma[b], HeldEnergy[b]);
        for (int b = 0; b < Block<T>.Bundles; b++)
            gap[b] = T.Fma(T.Fma(other[b] + norm[b], weight, -lambda[b]), sigma[b], gap[b]);
    }

    /// <summary>The edges of one direction.</summary>
    /// <param name="Member">Their far end's place in the star.</param>
    /// <param name="Stretch">The factor on their length inside the penalty.</param>
    /// <param name="Field">Their duals on the tile.</param>
    /// <param name="Dual">Those of the batch.</param>
    /// <param name="Present">1 where the edge exists.</param>
    /// <param name="Path">From the anchor to the far end.</param>
    private sealed record Edge(int Member, double Stretch, Field Field, Block<T> Dual, Block<T> Present, Geodesic<T> Path);
}
