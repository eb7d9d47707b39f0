using System.Runtime.CompilerServices;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>Symmetric 3×3 tensors, stored as six entries or as nine. Their coordinates are xx, xy, xz, yy, yz, zz.</summary>
internal sealed class TensorCodec : VoxelCodec
{
    public const string Manifold = "spd";

    /// <summary>Relative to the largest entry. It is above the rounding error of any float type.</summary>
    private const double LargestAsymmetry = 1e-3;

    /// <summary>For each coordinate, the sample that holds it, and the sample that holds its mirror image.</summary>
    private readonly int[] places, mirrors;

    private readonly string path;

    private TensorCodec(string path, TensorOrder? order, int[] places, int[] mirrors) =>
        (this.path, Order, this.places, this.mirrors) = (path, order, places, mirrors);

    /// <summary>Null for full matrices.</summary>
    public TensorOrder? Order { get; }

    public override string ManifoldName => Manifold;

    public override int SampleCount => Order is null ? 9 : 6;

    public override int CoordinateCount => 6;

    public static TensorCodec ForSixEntries(string path, TensorOrder order)
    {
        int[] places = order switch
        {
            TensorOrder.Fsl => [0, 1, 2, 3, 4, 5],
            TensorOrder.Lower => [0, 1, 3, 2, 4, 5],
            _ => [0, 3, 4, 1, 5, 2],
        };
        return new TensorCodec(path, order, places, places);
    }

    public static TensorCodec ForFullMatrices(string path) => new(path, null, [0, 1, 2, 4, 5, 8], [0, 3, 6, 4, 7, 8]);

    /// <summary>Whether the samples are finite and not all zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool HasData(ReadOnlySpan<double> samples)
    {
        bool any = false;
        foreach (double sample in samples)
        {
            if (!double.IsFinite(sample))
                return false;
            any |= sample != 0;
        }
        return any;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override VoxelKind Decode(ReadOnlySpan<double> samples, Span<double> point)
    {
        if (!HasData(samples))
            return VoxelKind.Outside;
        for (int i = 0; i < places.Length; i++)
        {
            double entry = samples[places[i]], mirror = samples[mirrors[i]];
            point[i] = entry == mirror ? entry : Symmetrise(entry, mirror, samples);
        }
        var tensor = new SymmetricTensor(point[0], point[1], point[2], point[3], point[4], point[5]);
        return tensor.IsSound() ? VoxelKind.Known : VoxelKind.Damaged;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Encode(ReadOnlySpan<double> point, Span<double> samples)
    {
        for (int i = 0; i < places.Length; i++)
            samples[places[i]] = samples[mirrors[i]] = point[i];
    }

    private double Symmetrise(double entry, double mirror, ReadOnlySpan<double> matrix)
    {
        foreach (double other in matrix)
        {
            if (Math.Abs(entry - mirror) <= LargestAsymmetry * Math.Abs(other))
                return entry / 2 + mirror / 2;
        }
        throw new InputException(
            $"{path} holds a 3x3 matrix that is not symmetric ({entry:G4} faces {mirror:G4}), so it is no tensor.\n"
            + "Check that the last two axes are the matrix, or symmetrise it.");
    }
}
