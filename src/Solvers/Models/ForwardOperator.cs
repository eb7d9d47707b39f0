using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Models;

/// <summary>An operator whose value at each voxel is a weighted mean of the image: a convolution, or a sparse matrix.</summary>
/// <param name="KernelSize">Odd along each axis; null for a matrix.</param>
/// <param name="Numbers">The kernel in raster order; or row, column and weight for each entry, by rows, with voxels counted in raster order.</param>
internal sealed record ForwardOperator(Int3? KernelSize, NumberList Numbers)
{
    /// <summary>Weights are usable if their sum is more than this share of the sum of their sizes.</summary>
    public const double LeastSum = 0.05;

    /// <summary>In a kernel, or in a row.</summary>
    public const int MostTaps = 1331;

    /// <summary>Where each weight that is not zero is applied. A convolution mirrors its kernel. The middle comes first, where a mean starts.</summary>
    public (Int3 Offset, double Weight)[] Taps()
    {
        Int3 size = KernelSize ?? throw new InvalidOperationException("A matrix has no kernel.");
        return
        [
            .. Numbers.Values.Select((weight, i) => (Offset: size / (2 * Int3.One) - Box.Of(size).PositionOf(i), weight))
                .Where(tap => tap.weight != 0).OrderBy(tap => Math.Abs(tap.Offset.X) + Math.Abs(tap.Offset.Y) + Math.Abs(tap.Offset.Z)),
        ];
    }
}
