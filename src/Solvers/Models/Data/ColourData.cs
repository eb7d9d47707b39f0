using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// Σ weight·(ΔL² + ΔC² + t·Δh²)/2 on colours. The noise of a hue grows as 1/C, so the trust t in it falls with the square
/// of the input's chroma C once that is small.
/// </summary>
internal sealed record ColourData : DataTerm
{
    /// <summary>Doubtful hues have far to go, and would not get there under shrinking steps.</summary>
    public override bool IsSquaredDistance => false;

    public override Fidelity<T> CreateFidelity<T>(Manifold<T> manifold, StageGraph graph, Chart<T> chart) =>
        new ColourFidelity<T>(manifold, graph, chart);

    private sealed class ColourFidelity<T>(Manifold<T> manifold, StageGraph graph, Chart<T> chart) : Fidelity<T>
        where T : unmanaged, ILanes<T>
    {
        /// <summary>From this chroma on, the hue has its full weight.</summary>
        private const double Vivid = 0.15;

        private const int Chroma = 1, Hue = 2;

        private readonly Block<T> data = manifold.NewPoints(), log = manifold.NewTangents(), stiffness = manifold.NewTangents();
        private readonly Block<T> ownWeight = manifold.Workspace.Block();

        public override void AddEnergy(Batch<T> batch, Block<T> centre, Block<T> energy)
        {
            batch.Load(graph.Weight, ownWeight);
            Linearise(batch, centre, ownWeight);
            AddValue(energy);
        }

        [MethodImpl(Jit.Kernel)]
        public override void Linearise(Batch<T> batch, Block<T> centre, Block<T> weight)
        {
            batch.Load(graph.Data, data);
            chart.Log(data, log);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T vividness = T.Min(1, data[Chroma, b] * (1 / Vivid));
                (stiffness[0, b], stiffness[Chroma, b], stiffness[Hue, b]) = (weight[b], weight[b], weight[b] * vividness * vividness);
            }
        }

        [MethodImpl(Jit.Kernel)]
        public override void Descend(Block<T> tau, Block<T> force)
        {
            for (int row = 0; row < force.Rows; row++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    force[row, b] = T.Fma(stiffness[row, b], log[row, b], force[row, b]) * tau[b] / T.Fma(stiffness[row, b], tau[b], 1);
        }

        [MethodImpl(Jit.Kernel)]
        public override void Measure(Block<T> force, Block<T> reach, Block<T> energy, Block<T> gap)
        {
            AddValue(energy);
            for (int row = 0; row < force.Rows; row++)
            {
                for (int b = 0; b < Block<T>.Bundles; b++)
                {
                    T rest = T.Abs(T.Fma(stiffness[row, b], log[row, b], force[row, b]));
                    T move = T.Min(reach[b], rest / (stiffness[row, b] + Limits<T>.LeastLength));
                    gap[b] = T.Fma(move, T.Fma(move, -0.5 * stiffness[row, b], rest), gap[b]);
                }
            }
        }

        [MethodImpl(Jit.Kernel)]
        private void AddValue(Block<T> energy)
        {
            for (int row = 0; row < log.Rows; row++)
                for (int b = 0; b < Block<T>.Bundles; b++)
                    energy[b] = T.Fma(0.5 * stiffness[row, b], log[row, b] * log[row, b], energy[b]);
        }
    }
}
