using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>
/// Three angles as a rotation. Capitals, such as ZYX, turn about the body's own axes in that order, and small letters about the
/// fixed ones, as in SciPy. Of the triples for a result, the one nearest to the input's is written.
/// </summary>
internal sealed class EulerCodec : VoxelCodec
{
    private readonly int[] axes;
    private readonly double turn;

    /// <summary>Turns about the body's axes are those about the fixed ones in reverse.</summary>
    private readonly int[] places;

    public EulerCodec(string convention, double turn)
        : base(new RotationSpec())
    {
        string letters = convention.Equals("bunge", StringComparison.OrdinalIgnoreCase) ? "ZXZ" : convention;
        bool isFixed = letters.All("xyz".Contains);
        if (letters is not [var first, var second, var third] || first == second || second == third || !(isFixed || letters.All("XYZ".Contains)))
            throw new InputException(
                $"{Setting.Euler.Mention()} cannot be {Mentions.Quoted(convention)}. "
                + "It takes bunge, three of XYZ for the body's axes, three of xyz for fixed ones, or " +
                    $"{RotationVectorCodec.Name}.");
        (this.turn, places) = (turn, isFixed ? [0, 1, 2] : [2, 1, 0]);
        axes = Array.ConvertAll(places, place => char.ToLowerInvariant(letters[place]) - 'x');
    }

    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        point.Clear();
        point[0] = 1;
        for (int step = 0; step < 3; step++)
        {
            // q ← (cos ½θ + sin ½θ · eᵢ) q
            (double sin, double cos) = Math.SinCos(samples[places[step]] * (Math.PI / turn));
            (int i, int j, int k) = (1 + axes[step], 1 + (axes[step] + 1) % 3, 1 + (axes[step] + 2) % 3);
            (point[0], point[i], point[j], point[k]) =
                (cos * point[0] - sin * point[i], cos * point[i] + sin * point[0], cos * point[j] - sin * point[k], cos * point[k] + sin * point[j]);
        }

        return AreFinite(samples) ? VoxelKind.Known : VoxelKind.Outside;
    }

    /// <summary>Bernardes and Viollet, Quaternion to Euler angles conversion: a direct, general and computationally efficient method.</summary>
    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        (int i, int j, bool isProper) = (axes[0], axes[1], axes[0] == axes[2]);
        int k = 3 - i - j, sign = (i - j) * (j - k) * (k - i) / 2;
        (double a, double b, double c, double d) = (point[0], point[1 + i], point[1 + j], sign * point[1 + k]);
        (a, b, c, d) = isProper ? (a, b, c, d) : (a - c, b + d, c + a, d - b);
        (double middle, double sum, double difference) = (2 * Math.Atan2(double.Hypot(c, d), double.Hypot(a, b)), Math.Atan2(b, a), Math.Atan2(d, c));

        (double[] before, double[] best, double least) = ([.. samples], [], double.PositiveInfinity);
        foreach (int branch in (ReadOnlySpan<int>)[1, -1])
        {
            double flip = branch > 0 ? 0 : Math.PI, distance = 0;
            double[] angles = [sum - difference + flip, branch * middle - (isProper ? 0 : Math.PI / 2), (isProper ? 1 : sign) * (sum + difference + flip)];
            for (int step = 0; step < 3; step++)
            {
                double near = double.IsFinite(before[places[step]])
                    ? before[places[step]] : 0, shift = Math.IEEERemainder(angles[step] * (turn / Math.Tau) - near, turn);
                (angles[step], distance) = (near + shift, distance + Math.Abs(shift));
            }

            (best, least) = distance < least ? (angles, distance) : (best, least);
        }

        for (int step = 0; step < 3; step++)
            samples[places[step]] = best[step];
    }
}
