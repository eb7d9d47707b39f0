using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Synthetic;

internal enum NoiseModel
{
    /// <summary>On the signals that tensors are fitted to, or on plain numbers. The level is σ, for tensors relative to the unweighted signal.</summary>
    Rician,

    /// <summary>Density ∝ exp(κ·cos(x − μ)). The level is κ.</summary>
    VonMises,

    /// <summary>Density ∝ exp(κ·⟨x, μ⟩) on S². The level is κ.</summary>
    VonMisesFisher,

    /// <summary>Density ∝ exp(κ·tr(MᵀR)). The level is κ.</summary>
    MatrixFisher,

    /// <summary>exp_μ(v), where each orthonormal coordinate of v is normal. The level is their σ.</summary>
    Gaussian,
}

/// <summary>A step from points to points. What it does to a voxel depends on the seed and the position alone. Level 0 does nothing.</summary>
internal sealed record Noise(NoiseModel Model, double Level, int Seed = 1)
{
    /// <summary>In s/mm², for tensors in mm²/s.</summary>
    private const double BValue = 1000;

    /// <summary>The zz entry of a failed fit. A spike that lifts a signal above the unweighted one gives a negative diffusivity.</summary>
    private const double FailedDiffusivity = -0.3e-3;

    public static IReadOnlyList<(string Name, NoiseModel Model)> Models { get; } =
    [
        ("rician", NoiseModel.Rician), ("von-mises", NoiseModel.VonMises), ("von-mises-fisher", NoiseModel.VonMisesFisher),
        ("matrix-fisher", NoiseModel.MatrixFisher), ("gaussian", NoiseModel.Gaussian),
    ];

    /// <summary>The share of tensors whose fit fails under Rician noise, so that they are not positive definite.</summary>
    public double DamagedShare { get; init; }

    public string Name => Models.First(entry => entry.Model == Model).Name;

    public void CheckFits(ManifoldSpec manifold)
    {
        if (Fits(Model, manifold))
            return;
        IEnumerable<string> fitting = Models.Where(entry => Fits(entry.Model, manifold)).Select(entry => entry.Name);
        throw new InputException(
            $"{Setting.NoiseModel.Mention(Name)} is not defined for the values of this image. "
            + $"Use {string.Join(" or ", fitting)}.");
    }

    /// <summary>Takes and gives a point for every voxel of the box, in raster order. A zero tensor is background, and stays so.</summary>
    public double[] Apply(ManifoldSpec manifold, Box box, double[] points)
    {
        CheckFits(manifold);
        if (Level == 0 && DamagedShare == 0)
            return points;
        int width = manifold.Coordinates;
        bool areTensors = manifold.MatrixSize > 0;
        int[] voxels = [.. Enumerable.Range(0, (int)box.Volume).Where(voxel => !areTensors || VoxelCodec.HasData(points.AsSpan(voxel * width, width)))];
        double[] centres = new double[voxels.Length * width], drawn = new double[centres.Length];
        for (int i = 0; i < voxels.Length; i++)
        {
            Span<double> centre = centres.AsSpan(i * width, width), draw = drawn.AsSpan(i * width, width);
            points.AsSpan(voxels[i] * width, width).CopyTo(centre);
            var random = new VoxelRandom(Seed, box.PositionOf(voxels[i]));
            if (Model != NoiseModel.Rician)
                DrawTangent(centre, draw, ref random);
            else if (areTensors)
                Measure(centre, draw, random);
            else
                DrawMagnitudes(centre, draw, ref random);
        }

        double[] moved = Model == NoiseModel.Rician ? drawn : PointArrays.Of(manifold).Exp(centres, drawn), noisy = new double[points.Length];
        for (int i = 0; i < voxels.Length; i++)
            Array.Copy(moved, i * width, noisy, voxels[i] * width, width);
        return noisy;
    }

    private static bool Fits(NoiseModel model, ManifoldSpec manifold) => model switch
    {
        NoiseModel.Rician => manifold is SpdSpec { Size: 3 } or EuclideanSpec,
        NoiseModel.VonMises => manifold is CircleSpec,
        NoiseModel.VonMisesFisher => manifold is SphereSpec { Size: 3 },
        NoiseModel.MatrixFisher => manifold is RotationSpec,
        _ => true,
    };

    private void DrawMagnitudes(ReadOnlySpan<double> signals, Span<double> magnitudes, ref VoxelRandom random)
    {
        for (int i = 0; i < signals.Length; i++)
            magnitudes[i] = random.Rician(signals[i], Level);
    }

    /// <summary>The three densities with a κ depend on the distance alone, so a draw is a distance in a uniformly random direction.</summary>
    private void DrawTangent(ReadOnlySpan<double> centre, Span<double> tangent, ref VoxelRandom random)
    {
        double along = 0, squares = 0;
        for (int i = 0; i < tangent.Length; i++)
        {
            tangent[i] = random.Gaussian();
            along += tangent[i] * centre[i];
        }
        for (int i = 0; i < tangent.Length; i++)
        {
            if (Model is NoiseModel.VonMisesFisher or NoiseModel.MatrixFisher)
                tangent[i] -= along * centre[i];
            squares += tangent[i] * tangent[i];
        }

        double factor = Model == NoiseModel.Gaussian ? Level : DrawDistance(ref random) / Math.Sqrt(squares);
        foreach (ref double coordinate in tangent)
            coordinate *= factor;
    }

    private double DrawDistance(ref VoxelRandom random) => Model switch
    {
        NoiseModel.VonMises => RandomAngles.VonMises(Level, ref random),
        NoiseModel.VonMisesFisher => RandomAngles.VonMisesFisher(Level, ref random),
        _ => RandomAngles.MatrixFisher(Level, ref random),
    };

    /// <summary>
    /// Simulates the signal S = exp(−b · gᵀDg) along the three axes and the six face diagonals, and solves for D:
    /// along eᵢ the diffusivity is Dᵢᵢ, and along (eᵢ ± eⱼ)/√2 it is (Dᵢᵢ + Dⱼⱼ)/2 ± Dᵢⱼ.
    /// </summary>
    private void Measure(ReadOnlySpan<double> d, Span<double> fit, VoxelRandom random)
    {
        double Along(double diffusivity) => -Math.Log(random.Rician(Math.Exp(-BValue * diffusivity), Level)) / BValue;
        double Between(double ii, double jj, double ij) => (Along((ii + jj) / 2 + ij) - Along((ii + jj) / 2 - ij)) / 2;

        (double xx, double xy, double xz, double yy, double yz, double zz) = (d[0], d[1], d[2], d[3], d[4], d[5]);
        ((ReadOnlySpan<double>)[Along(xx), Between(xx, yy, xy), Between(xx, zz, xz), Along(yy), Between(yy, zz, yz), Along(zz)]).CopyTo(fit);
        if (random.Uniform() <= DamagedShare)
            fit[5] = FailedDiffusivity;
    }
}
