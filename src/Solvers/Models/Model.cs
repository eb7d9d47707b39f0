namespace Tessera.Solvers.Models;

/// <summary>The energy E(u) = Σ_voxels weight·data(d(uᵢ, fᵢ)) + α·Σ_edges w·pair(d(uᵢ, uⱼ)).</summary>
internal sealed record Model(double Alpha)
{
    public PenaltySpec Data { get; init; } = PenaltySpec.Quadratic;

    public PenaltySpec Regularizer { get; init; } = PenaltySpec.Linear;

    /// <summary>Whether diagonal neighbours have edges too.</summary>
    public bool Diagonals { get; init; }

    /// <summary>Whether a voxel's forward edges share one penalty, pair(√Σ(w·d)²).</summary>
    public bool Isotropic { get; init; }

    /// <summary>
    /// √b·g for each weighted image of a scan, as x, y, z. If it is set, the data term is on the signal:
    /// ½·Σₖ (S₀·exp(−bₖ·gₖᵀ·u·gₖ) − Sₖ)², with the <see cref="Grids.Patch.Signals"/> of each voxel.
    /// </summary>
    public NumberList? Gradients { get; init; }

    /// <summary>Whether known voxels stay as they are, in place of a data term.</summary>
    public bool HoldsKnown { get; init; }
}
