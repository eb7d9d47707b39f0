using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Fitting;

/// <summary>
/// Orthonormal coordinates of a symmetric 3×3 tensor under the Frobenius product. The first is its size, √3 times the
/// mean diffusivity. The other five are its anisotropic part, and turn into one another when the head turns.
/// </summary>
internal static class TensorBasis
{
    public const int Dimensions = 6, AnisotropicDimensions = 5;

    public const double Root3 = 1.7320508075688772;

    private const double Root2 = Elementary.Sqrt2, Root6 = 2.449489742783178;

    /// <summary>The basis tensors without trace, as xx, xy, xz, yy, yz, zz.</summary>
    public static double[][] Anisotropic { get; } = [.. Enumerable.Range(1, AnisotropicDimensions).Select(Element)];

    /// <summary>From xx, xy, xz, yy, yz, zz to the six coordinates.</summary>
    [MethodImpl(Jit.Inline)]
    public static void ToCoordinates(ReadOnlySpan<double> e, Span<double> c)
    {
        c[0] = (e[0] + e[3] + e[5]) * (1 / Root3);
        c[1] = (e[0] - e[3]) * (1 / Root2);
        c[2] = (e[0] + e[3] - 2 * e[5]) * (1 / Root6);
        (c[3], c[4], c[5]) = (e[1] * Root2, e[2] * Root2, e[4] * Root2);
    }

    [MethodImpl(Jit.Inline)]
    public static void ToEntries(ReadOnlySpan<double> c, Span<double> e)
    {
        (double mean, double split, double axial) = (c[0] * (1 / Root3), c[1] * (1 / Root2), c[2] * (1 / Root6));
        (e[0], e[3], e[5]) = (mean + split + axial, mean - split + axial, mean - 2 * axial);
        (e[1], e[2], e[4]) = (c[3] * (1 / Root2), c[4] * (1 / Root2), c[5] * (1 / Root2));
    }

    private static double[] Element(int dimension)
    {
        (var coordinates, var entries) = (new double[Dimensions], new double[Dimensions]);
        coordinates[dimension] = 1;
        ToEntries(coordinates, entries);
        return entries;
    }
}
