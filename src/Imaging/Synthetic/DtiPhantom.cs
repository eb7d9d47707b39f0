using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Synthetic;

/// <summary>
/// A ring of fibres, crossed by a straight bundle, in a ball of isotropic tissue on a zero background. The shapes stretch with the grid.
/// Tensors are in mm²/s, estimated from noisy signals. Each depends on the seed and its position alone, so any size can be streamed.
/// </summary>
internal sealed record DtiPhantom(Int3 Size, int Seed = 1)
{
    public const double VoxelMillimetres = 2, UsualNoise = 0.04, UsualDamage = 0.003;

    // Lengths are fractions of half the grid.
    private const double BallRadius = 0.9, RingRadius = 0.55, BundleRadius = 0.22;

    // Diffusivities of grey matter, and of white matter along and across its fibres.
    private const double Isotropic = 0.8e-3, Axial = 1.7e-3, Radial = 0.3e-3;

    /// <summary>The σ of the Rician noise, as a fraction of the unweighted signal.</summary>
    public double Noise { get; init; } = UsualNoise;

    /// <summary>The share of tissue voxels whose fit has failed, so that they are not positive definite.</summary>
    public double DamagedShare { get; init; } = UsualDamage;

    /// <summary>The same phantom without noise or damage.</summary>
    public DtiPhantom Truth => this with { Noise = 0, DamagedShare = 0 };

    /// <summary>The entries xx, xy, xz, yy, yz, zz of each voxel of the box, in raster order.</summary>
    public double[] Read(Box box)
    {
        var samples = new double[box.Volume * 6];
        foreach (Int3 position in box)
        {
            if (TissueAt(position) is (var xx, var xy, var xz, var yy, var yz, var zz))
                ((ReadOnlySpan<double>)[xx, xy, xz, yy, yz, zz]).CopyTo(samples.AsSpan(6 * box.IndexOf(position)));
        }
        return new Noise(NoiseModel.Rician, Noise, Seed) { DamagedShare = DamagedShare }.Apply(
            new SpdSpec(3), box, samples);
    }

    /// <summary>Writes an X,Y,Z,6 array of float32 in FSL order, in the format that the extension names.</summary>
    public void Save(Destination destination)
    {
        var info = new ArrayInfo([Size.X, Size.Y, Size.Z, 6], new SampleType(NumberType.Float32))
        {
            GridRank = 3,
            Spacing = [VoxelMillimetres, VoxelMillimetres, VoxelMillimetres],
        };
        new ComputedImage(info, Read).Save(destination);
    }

    /// <summary>Radial · I + (Axial − Radial) · vvᵀ, for the unit vector v = (x, y, 0).</summary>
    private static SymmetricTensor Fibre(double x, double y)
    {
        const double Excess = Axial - Radial;
        return new SymmetricTensor(Radial + Excess * x * x, Excess * x * y, 0, Radial + Excess * y * y, 0, Radial);
    }

    private static SymmetricTensor Average(SymmetricTensor a, SymmetricTensor b) =>
        new((a.Xx + b.Xx) / 2, (a.Xy + b.Xy) / 2, (a.Xz + b.Xz) / 2, (a.Yy + b.Yy) / 2, (a.Yz + b.Yz) / 2, (a.Zz + b.Zz) / 2);

    private SymmetricTensor? TissueAt(Int3 position)
    {
        double Centred(int axis) => (2.0 * position[axis] + 1) / Size[axis] - 1;
        double x = Centred(0), y = Centred(1), z = Centred(2), fromAxis = double.Hypot(x, y);
        if (double.Hypot(fromAxis, z) > BallRadius)
            return null;
        return (InRing: double.Hypot(fromAxis - RingRadius, z) < BundleRadius, InBundle: double.Hypot(y, z) < BundleRadius) switch
        {
            (true, true) => Average(Fibre(-y / fromAxis, x / fromAxis), Fibre(1, 0)),
            (true, false) => Fibre(-y / fromAxis, x / fromAxis),
            (false, true) => Fibre(1, 0),
            _ => new SymmetricTensor(Isotropic, 0, 0, Isotropic, 0, Isotropic),
        };
    }
}
