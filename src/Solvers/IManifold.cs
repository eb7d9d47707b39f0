namespace Tessera.Solvers;

/// <summary>
/// A manifold of your own. Points and tangent vectors both have <see cref="Coordinates"/> numbers, and the Euclidean length of a tangent
/// vector's numbers is its length in the metric. Several threads call the methods at once.
/// </summary>
public interface IManifold
{
    /// <summary>The numbers in a point, and in a tangent vector.</summary>
    int Coordinates { get; }

    /// <summary>The degrees of freedom of a point, which choosing α needs.</summary>
    int Dimension { get; }

    /// <summary>The velocity of the shortest path that leaves the start and is at the target after unit time.</summary>
    /// <param name="start">Where the path starts.</param>
    /// <param name="target">Where it ends.</param>
    /// <param name="velocity">Receives the tangent vector at the start.</param>
    void Log(ReadOnlySpan<double> start, ReadOnlySpan<double> target, Span<double> velocity);

    /// <summary>Where a geodesic is after unit time. A part of the velocity that is not tangent must be ignored.</summary>
    /// <param name="start">Where it starts.</param>
    /// <param name="velocity">Its velocity there, which may be zero.</param>
    /// <param name="target">Receives the point.</param>
    void Exp(ReadOnlySpan<double> start, ReadOnlySpan<double> velocity, Span<double> target);

    /// <summary>Parallel transport along the shortest path.</summary>
    /// <param name="start">Where the vector is.</param>
    /// <param name="target">Where it is wanted.</param>
    /// <param name="vector">Replaced by its image at the target.</param>
    void Transport(ReadOnlySpan<double> start, ReadOnlySpan<double> target, Span<double> vector);
}
