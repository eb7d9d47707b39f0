using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Each voxel's primal step τ, and each edge's dual step σ. The reciprocal of τ is the regulariser's stiffness plus the data term's,
/// both taken at the image's roughness, so the iterates do not depend on the unit of length. Under a quadratic data term the second part
/// grows with the iterations, which is Chambolle and Pock's acceleration. Holes keep their large step, and voxels that are held have none.
/// </summary>
internal sealed class StepSizes<T>(Problem problem, Workspace<T> workspace, StageGraph graph)
    where T : unmanaged, ILanes<T>
{
    /// <summary>This and the factors in <see cref="Begin"/> did best on real scans. In flat space, any growth up to 1 converges.</summary>
    private const double Growth = 0.45;

    private readonly Model model = problem.Model;
    private readonly bool holdsKnown = problem.Model.Data.HoldsKnown;
    private readonly int edgesAtVoxel = 2 * Neighbourhood.Of(problem).Length;
    private readonly Penalty<T> data = problem.Model.Data.Penalty.Create(workspace);
    private readonly Penalty<T> pair = problem.Model.Regularizer.PairPenalty.Create(workspace);
    private readonly Block<T> slope = workspace.Block(), endWeight = workspace.Block(), endTau = workspace.Block();
    private double free, bound;
    private bool areEven;

    /// <summary>The anchors' data weights.</summary>
    public Block<T> Weight { get; } = workspace.Block();

    public Block<T> Tau { get; } = workspace.Block();

    /// <summary>Of the group that was loaded last.</summary>
    public Block<T> Sigma { get; } = workspace.Block();

    /// <param name="tile">If its weights are even, the steps are worked out here, once for all its voxels.</param>
    /// <param name="step">Its iteration counts from the end of the warm-up.</param>
    public void Begin(Tile tile, Step step)
    {
        double Stiffness(Penalty<T> penalty) => penalty.Stiffness(step.Roughness, slope) / step.Size;

        bool accelerates = model.Data.IsSquaredDistance && !holdsKnown;
        double kink = model.Regularizer.PairPenalty == PenaltySpec.Linear ? (accelerates ? 3 : 2) * Math.Sqrt(1 + step.Iteration / 20.0) : 1;
        double growth = accelerates ? Growth : 0;

        // The duals grow no larger than the data can pull them, however strong α is. Stiffer steps would only stall the image.
        double stiffest = holdsKnown ? double.PositiveInfinity : (accelerates ? 1 : 3) * Stiffness(data);
        free = Math.Max(Math.Min(model.Alpha * Stiffness(pair), stiffest) * kink, Limits<T>.LeastLength);
        bound = model.Data.StiffnessFactor * Stiffness(data) + growth * (step.Iteration - 1);
        areEven = tile.HasEvenWeights;
        Weight.Fill(1);
        FindTau(Weight, Tau);
        Sigma.CopyFrom(Tau);
        FindSigma();
    }

    [MethodImpl(Jit.Kernel)]
    public void LoadAnchors(Batch<T> batch)
    {
        if (areEven)
            return;
        batch.Load(graph.Weight, Weight);
        FindTau(Weight, Tau);
    }

    /// <summary>The edges of a group share a σ, which suits the largest τ at their far ends.</summary>
    [MethodImpl(Jit.Kernel)]
    public void LoadGroup(Batch<T> batch, DualEdge<T>[] group)
    {
        if (areEven)
            return;
        (Block<T> largest, Block<T> tau) = (Sigma, endTau);
        foreach (DualEdge<T> edge in group)
        {
            batch.Load(graph.Weight, endWeight, edge.Member);
            FindTau(endWeight, tau);
            (Block<T> present, bool isFirst) = (edge.Present, ReferenceEquals(edge, group[0]));
            for (int b = 0; b < Block<T>.Bundles; b++)
                largest[b] = isFirst ? tau[b] * present[b] : T.Max(largest[b], tau[b] * present[b]);
        }

        FindSigma();
    }

    [MethodImpl(Jit.Kernel)]
    private void FindTau(Block<T> weight, Block<T> tau)
    {
        (T ofData, T ofEdges) = (bound, free);
        for (int b = 0; b < Block<T>.Bundles; b++)
            tau[b] = holdsKnown ? (1 - weight[b]) / ofEdges : 1 / T.Fma(weight[b], ofData, ofEdges);
    }

    /// <summary>
    /// Replaces τⱼ by σ. σ·(τᵢ + τⱼ) times the number of edges at a voxel is at most 1, which keeps the iteration stable.
    /// Between two voxels that are held, any σ will do.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void FindSigma()
    {
        (Block<T> sigma, Block<T> tau) = (Sigma, Tau);
        (T share, T least) = (1.0 / edgesAtVoxel, holdsKnown ? 1 / free : 0);
        for (int b = 0; b < Block<T>.Bundles; b++)
            sigma[b] = share / T.Max(least, sigma[b] + tau[b]);
    }
}
