using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Each voxel's primal step τ. Its reciprocal is the regulariser's stiffness plus the data term's, both taken at the image's roughness,
/// so the iterates do not depend on the unit of length. Under a quadratic data term the second part grows with the iterations, which is
/// Chambolle and Pock's acceleration. Holes keep their large step, and voxels that are held have none.
/// </summary>
internal sealed class StepSizes<T>(Problem problem, Workspace<T> workspace, Blueprint blueprint) where T : unmanaged, ILanes<T>
{
    /// <summary>This and the factors in <see cref="Begin"/> did best on real scans. In flat space, any growth up to 1 converges.</summary>
    private const double Growth = 0.4;

    private readonly Model model = problem.Model;
    private readonly Penalty<T> data = problem.Model.Data.Create(workspace), pair = problem.Model.Regularizer.Create(workspace);
    private readonly Block<T> weight = workspace.Block();
    private double free, bound, growth;

    public bool HoldsKnown => model.HoldsKnown;

    public void Begin(Step step)
    {
        double Stiffness(Penalty<T> penalty)
        {
            weight.Fill(step.Roughness);
            penalty.Slope(weight, weight);
            return weight.Row(0)[0] / step.Roughness / step.Size;
        }

        growth = model.Data == PenaltySpec.Quadratic && model.Gradients is null ? Growth : 0;
        free = Math.Max(model.Alpha, 1e-100) * Stiffness(pair) * (model.Regularizer == PenaltySpec.Linear ? 2 * Math.Sqrt(1 + step.Iteration / 20.0) : 1);
        bound = (model.Gradients is not null ? 0.15 : model.Data.Huber is null ? 1 : 2) * Stiffness(data) + growth * (step.Iteration - 1);
    }

    [MethodImpl(Jit.Kernel)]
    public void Load(Batch<T> batch, Block<T> tau, int member = 0)
    {
        batch.Load(blueprint.Weight, tau, member);
        for (int b = 0; b < Block<T>.Bundles; b++)
            tau[b] = model.HoldsKnown ? (1 - tau[b]) / free : 1 / T.Fma(tau[b], bound, free);
    }

    /// <summary>Scales a move by θ, the next τ over this one.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Extrapolate(Batch<T> batch, Block<T> tau, Block<T> move)
    {
        batch.Load(blueprint.Weight, weight);
        for (int b = 0; b < Block<T>.Bundles; b++)
            weight[b] = 1 / T.Fma(weight[b] * growth, tau[b], 1);
        move.Scale(weight);
    }

    /// <summary>Whether all members are held or absent. Then their edges affect nothing.</summary>
    public bool NoneMoves(Batch<T> batch)
    {
        if (!model.HoldsKnown)
            return false;
        for (int member = 0; member < batch.Members; member++)
        {
            foreach (int slot in batch.Slots(member))
            {
                if (batch.Tile.Grid.Kinds[slot] is VoxelKind.Damaged or VoxelKind.Filled)
                    return false;
            }
        }

        return true;
    }
}
