using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>All that a tile needs to know besides its voxels: the energy to minimise, and the method.</summary>
internal sealed record Problem(Int3 GridSize, Spacing Spacing, ManifoldSpec Manifold, Model Model, Method Method)
    : Objective(GridSize, Spacing, Manifold, Model)
{
    public Precision Precision { get; init; }

    /// <summary>If it is set, the eigenvalues of the minimiser are measured again.</summary>
    public Remeasurement? Remeasurement { get; init; }

    /// <summary>The problem as the tiles solve it at this point: in single or in double precision.</summary>
    public Problem At(SolverState state) =>
        Precision == Precision.Auto
            ? this with { Precision = state.IsWidened ? Precision.Double : Precision.Single }
            : this;
}
