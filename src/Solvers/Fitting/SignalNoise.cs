using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Fitting;

/// <summary>The noise of a scan's images.</summary>
/// <param name="Sigma">The noise's typical deviation in the real and the imaginary part; 0 if it is not known.</param>
/// <param name="HasFloor">Whether the images are magnitudes, so that the noise is Rician.</param>
internal readonly record struct SignalNoise(double Sigma, bool HasFloor);

/// <summary>
/// Signals are floats, in a unit near their typical size. These bounds keep their squares within the range of floats,
/// whatever a spike does to a fit.
/// </summary>
internal static class SignalRange
{
    public const double Largest = 1e15;

    private const double LargestExponent = 25;

    /// <summary>A power of two, so that dividing by it rounds nothing.</summary>
    public static double UnitNear(double typical) => Math.ScaleB(1, Math.ILogB(typical));

    /// <summary>The amplitude that has this logarithm.</summary>
    [MethodImpl(Jit.Inline)]
    public static T Amplitude<T>(T logarithm) where T : unmanaged, ILanes<T> =>
        Elementary.Exp(T.Min(LargestExponent, T.Max(-LargestExponent, logarithm)));
}
