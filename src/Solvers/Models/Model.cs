namespace Tessera.Solvers.Models;

/// <summary>The energy E(u) = Σ_voxels d²(uᵢ, fᵢ)/2 + α·Σ_edges w·d(uᵢ, uⱼ).</summary>
internal sealed record Model(double Alpha);
