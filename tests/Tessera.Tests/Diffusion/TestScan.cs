using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Diffusion;

/// <summary>A simulated scan under Rician noise, with S₀ = 1000. Tests spoil its signals before they save it.</summary>
internal sealed class TestScan
{
    public const double MeanDiffusivity = 0.8e-3;

    public TestScan(
        double[] b = null, double snr = 40, Func<Int3, double[]> truth = null, Int3? size = null, double kurtosis = 0)
    {
        (B, Size, Truth) = (b ?? Shells((0, 3), (1000, 30)), size ?? new Int3(16, 16, 8), truth ?? (_ => Tensor));
        var random = new Random(1);
        Vectors = [.. B.Select(
            value => Space.Gaussian(random, 3) is var v && value > 0 ? Space.Times(v, 1 / Space.Norm(v)) : [0, 0, 0])];
        double Signal(double[] tensor, int k)
        {
            var g = Vector<double>.Build.Dense(Vectors[k]);
            double decay = B[k] * (g * Tensors.ToMatrix(tensor) * g);
            double[] noise = Space.Times(Space.Gaussian(random, 2), 1000 / snr);
            return double.Hypot(1000 * Math.Exp(kurtosis * decay * decay / 6 - decay) + noise[0], noise[1]);
        }

        Signals =
            [.. Voxels.Select(voxel => Enumerable.Range(0, B.Length).Select(k => Signal(Truth(voxel), k)).ToArray())];
    }

    public static double[] Tensor => [1.5e-3, 0, 0, 0.5e-3, 0, 0.4e-3];

    public Int3 Size { get; }

    public Func<Int3, double[]> Truth { get; }

    public double[] B { get; }

    public double[][] Vectors { get; }

    public double[][] Signals { get; }

    public Placement Placement { get; set; } = new([[-2, 0, 0], [0, 2, 0], [0, 0, 2]], [10, -20, 5]);

    public IEnumerable<Int3> Voxels => Enumerable.Range(0, (int)Size.Volume).Select(Box.Of(Size).PositionOf);

    public double[] this[Int3 voxel] => Signals[Box.Of(Size).IndexOf(voxel)];

    public static double[] Shells(params (double B, int Count)[] shells) =>
        [.. shells.SelectMany(shell => Enumerable.Repeat(shell.B, shell.Count))];

    /// <summary>From the eigenvalues, as textbooks have it.</summary>
    public static double Anisotropy(double[] tensor)
    {
        var l = Tensors.ToMatrix(tensor).Evd().D.Diagonal();
        return Math.Sqrt(
            (Math.Pow(l[0] - l[1], 2) + Math.Pow(l[1] - l[2], 2) + Math.Pow(l[2] - l[0], 2)) / (2 * (l * l)));
    }

    public static double Diffusivity(double[] tensor) => (tensor[0] + tensor[3] + tensor[5]) / 3;

    public static string SaveVolume(string path, Int3 size, Placement placement, Func<Int3, double[]> values)
    {
        int width = values(Int3.Zero).Length;
        var info = new ArrayInfo(
            [size.X, size.Y, size.Z, .. width == 1 ? [] : new[] { width }], new SampleType(NumberType.Float32))
        {
            GridRank = 3,
            Spacing = [2, 2, 2],
            Placement = placement,
        };
        new ComputedImage(
            info, box => [.. Enumerable.Range(0, (int)box.Volume).SelectMany(i => values(box.PositionOf(i)))])
            .Save(path);
        return path;
    }

    public void Spoil(Func<Int3, bool> where, int[] volumes, Func<double, double> change)
    {
        foreach (var voxel in Voxels.Where(where))
            Array.ForEach(volumes, k => this[voxel][k] = change(this[voxel][k]));
    }

    /// <summary>With the table beside it.</summary>
    public string Save(TempFolder folder)
    {
        File.WriteAllText(folder["dwi.bval"], string.Join(' ', B));
        File.WriteAllLines(
            folder["dwi.bvec"], Enumerable.Range(0, 3).Select(axis => string.Join(' ', Vectors.Select(g => g[axis]))));
        return SaveVolume(folder["dwi.nii"], Size, Placement, voxel => this[voxel]);
    }

    public async Task<Fitted> FitAsync(TempFolder folder, params string[] options)
    {
        var run = await Command.RunAsync(
            ["fit", Save(folder), folder["out.nii"], "--report", folder["report.json"], .. options]);
        return new Fitted(this, run.Succeeded(), JsonNode.Parse(File.ReadAllText(folder["report.json"])), [.. Files.Load(folder["out.nii"]).Chunk(6)]);
    }
}

internal sealed record Fitted(TestScan Scan, Finished Run, JsonNode Report, double[][] Tensors)
{
    public long[] Outliers => [.. Report["scan"]["outliers"].AsArray().Select(count => (long)count)];

    public IEnumerable<double[]> Where(Func<Int3, bool> wanted) =>
        Tensors.Zip(Scan.Voxels).Where(pair => wanted(pair.Second)).Select(pair => pair.First);

    public void AssertTrueDiffusivity(Func<Int3, bool> where = null, double within = 0.015) =>
        Assert.InRange(
            Where(where ?? (_ => true)).Average(TestScan.Diffusivity) / TestScan.MeanDiffusivity, 1 - within, 1 + within);
}
