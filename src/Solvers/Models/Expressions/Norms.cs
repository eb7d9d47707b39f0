using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>An image's point at an offset from the anchor.</summary>
internal delegate Node<T> Reader<T>(Expression<T> expression, Int3 offset) where T : unmanaged, ILanes<T>;

/// <summary>weight·Σ pair(√Σ‖residual‖²) over all anchors.</summary>
/// <param name="Weight">The factor.</param>
/// <param name="Residuals">Each adds one to an expression.</param>
internal sealed record Norms<T>(double Weight, Action<Expression<T>>[] Residuals) where T : unmanaged, ILanes<T>;

/// <summary>A regulariser whose terms each read a few voxels around an anchor.</summary>
/// <param name="Sums">Its parts.</param>
/// <param name="Riders">Unknowns that stand for a slope, together with the image at their voxel.</param>
internal sealed record LocalSums<T>(Norms<T>[] Sums, params Field[] Riders) where T : unmanaged, ILanes<T>;
