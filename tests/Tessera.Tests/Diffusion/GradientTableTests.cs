using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class GradientTableTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("dti")]
    [InlineData("plain")]
    public async Task AVectorsLengthScalesItsB(string recipe)
    {
        var scan = new TestScan(Shells((0, 3), (1000, 15), (400, 15)));
        for (int k = 3; k < 33; k++)
            (scan.Vectors[k], scan.B[k]) = (Space.Times(scan.Vectors[k], Math.Sqrt(scan.B[k] / 1000)), 1000);
        var fitted = await scan.FitAsync(folder, "--recipe", recipe);
        fitted.AssertTrueDiffusivity();
        Assert.Contains("squared length", fitted.Run.Out);
    }

    [Theory]
    [InlineData(100, 1000)]
    [InlineData(50, 700)]
    public async Task TheLowestBIsUsedAsItIs(double lowest, double b) =>
        (await new TestScan(Shells((lowest, 3), (b, 30))).FitAsync(folder)).AssertTrueDiffusivity();

    [Fact]
    public async Task WeightedImagesWithoutADirectionServeAsTheOnlyReference()
    {
        var scan = new TestScan(Shells((0, 3), (1000, 30)));
        scan.Spoil(_ => true, [0, 1, 2], signal => signal * Math.Exp(-130 * MeanDiffusivity));
        scan.B.AsSpan(0, 3).Fill(130);
        (await scan.FitAsync(folder)).AssertTrueDiffusivity();
    }

    [Theory, InlineData(false), InlineData(true)]
    public async Task ATableWithBFirstOrOfMatricesGivesTheSameTensors(bool ofMatrices)
    {
        var scan = new TestScan(size: new Int3(4, 4, 3), truth: _ => [1.2e-3, 3e-4, 1e-4, 7e-4, 2e-4, 5e-4]);
        async Task<double[]> Fit(Func<double, double[], double[]> row)
        {
            File.WriteAllLines(folder["table.txt"], scan.B.Zip(scan.Vectors, (b, g) => string.Join(' ', row(b, g))));
            return await folder.ThroughAsync("fit", scan.Save(folder), $"--alpha 0 --grad {folder["table.txt"]}");
        }

        double[] other = await Fit(
            (b, g) => ofMatrices ? [.. from one in g from two in g select b * one * two] : [b, .. g]);
        Files.AssertClose(await Fit((b, g) => [.. g, b]), other, 1e-9);
    }

    [Fact]
    public async Task AScanInNrrdBringsItsTable()
    {
        var scan = new TestScan(size: new Int3(4, 4, 4));
        string header = "NRRD0005\ntype: double\ndimension: 4\nspace: left-posterior-superior\nsizes: 33 4 4 4\n"
            + "kinds: list space space space\nspace directions: none (2,0,0) (0,2,0) (0,0,2)\nendian: little\n"
            + "encoding: raw\nmeasurement frame: (0,1,0) (1,0,0) (0,0,1)\nmodality:=DWMRI\nDWMRI_b-value:=1000\n"
            + string.Concat(scan.Vectors.Select((g, k) => $"DWMRI_gradient_{k:0000}:={g[1]} {g[0]} {g[2]}\n"));
        byte[] samples = Imaging.HandMade.Numbers("<f8", scan.Signals.SelectMany(voxel => voxel));
        File.WriteAllBytes(folder["dwi.nrrd"], [.. Imaging.HandMadeRasters.Text(header + "\n"), .. samples]);
        (await Command.RunAsync("fit", folder["dwi.nrrd"], folder["out.nii"], "--alpha", "0")).Succeeded();
        double[][] tensors = [.. Files.Load(folder["out.nii"]).Chunk(6)];
        Files.AssertClose(Tensor, Enumerable.Range(0, 6).Select(entry => tensors.Average(one => one[entry])), 3e-5);
    }

    [Fact]
    public async Task AScanWithoutATransformGetsNone()
    {
        string path = new TestScan(size: new Int3(4, 4, 3)).Save(folder);
        byte[] bytes = File.ReadAllBytes(path);
        const int codesOfQformAndSform = 252;
        bytes.AsSpan(codesOfQformAndSform, 4).Clear();
        File.WriteAllBytes(path, bytes);
        (await Command.RunAsync("fit", path, folder["out.nii"], "--alpha", "0")).Succeeded();
        Assert.Equal(0, BitConverter.ToInt32(File.ReadAllBytes(folder["out.nii"]), codesOfQformAndSform));
    }

    [Theory]
    [InlineData(1000, 20, "", 23)]
    [InlineData(1500, 20, "", 23)]
    [InlineData(1000, 4, "", 27)]
    [InlineData(300, 20, "", 43)]
    [InlineData(1000, 20, "0,3000", 23)]
    [InlineData(1000, 20, "1000,2000", 40)]
    public async Task HighShellsAreLeftOutIfTheLowOnesSuffice(double low, int directions, string shells, int used)
    {
        var scan = new TestScan(Shells((0, 3), (low, directions), (2000, 20), (3000, 20)), size: new Int3(6, 6, 4));
        var fitted = await scan.FitAsync(folder, shells == "" ? [] : ["--shells", shells]);
        Assert.Equal(scan.B.Length - used, fitted.Report["scan"]["leftOut"].AsArray().Count);
        Assert.Matches($"left out b = .*{(shells == "0,3000" ? 2000 : 3000)} \\(20\\)", fitted.Run.Out);
    }

    [Fact]
    public async Task KurtosisInHighShellsDoesNotReachTheFit()
    {
        // ln S = −bD + K(bD)²/6 makes b = 1000 alone see D·(1 − K·b·⟨D²⟩/6⟨D⟩).
        var scan = new TestScan(Shells((0, 3), (1000, 30), (3000, 30)), kurtosis: 0.9);
        double seen = (await scan.FitAsync(folder)).Tensors.Average(Diffusivity);
        Assert.InRange(seen / MeanDiffusivity, 0.85, 0.88);
        Assert.Contains("takes all shells", (await scan.FitAsync(folder, "--alpha", "0")).Run.Error);
    }

    [Fact]
    public async Task ATraceImageIsLeftOut()
    {
        var scan = new TestScan();
        scan.Vectors[^1] = [0, 0, 0];
        var fitted = await scan.FitAsync(folder);
        fitted.AssertTrueDiffusivity();
        Assert.Equal(32, (int)Assert.Single(fitted.Report["scan"]["leftOut"].AsArray()));
        Assert.Contains("trace", fitted.Run.Out);
    }

    [Fact]
    public async Task AnMrtrixTableIsInTheScannersAxes()
    {
        // The grid is turned about z. Its axes are right-handed, so FSL's first one is the grid's reversed.
        var scan = new TestScan { Placement = new([[1.6, 1.2, 0], [-1.2, 1.6, 0], [0, 0, 2]], [0, 0, 0]) };
        var expected = await scan.FitAsync(folder, "--alpha", "0");
        File.WriteAllLines(
            folder["grad.b"],
            ["# x y z b", .. scan.Vectors.Zip(
                scan.B, (g, b) => $"{-0.8 * g[0] - 0.6 * g[1]} {-0.6 * g[0] + 0.8 * g[1]} {g[2]} {b}")]);
        var fitted = await scan.FitAsync(folder, "--alpha", "0", "--grad", folder["grad.b"]);
        Files.AssertClose(expected.Tensors.SelectMany(d => d), fitted.Tensors.SelectMany(d => d), 1e-9);

        // A .mif takes the table along, and its tensors are xx, yy, zz, xy, xz, yz in the scanner's axes.
        (await Command.RunAsync("convert", folder["dwi.nii"], folder["scan.mif.gz"])).Succeeded();
        (await Command.RunAsync("fit", folder["scan.mif.gz"], folder["out.mif"])).Succeeded();
        double[][] tensors = [.. Files.Load(folder["out.mif"]).Chunk(6)];
        Files.AssertClose([1.14e-3, 0.86e-3, 0.4e-3, 0.48e-3, 0, 0], Enumerable.Range(0, 6)
            .Select(i => tensors.Average(d => d[i])), 1e-5);
    }

    [Theory]
    [InlineData("--shells 0,2000", "has only b = 0 (3), 1000 (30)")]
    [InlineData("--shells 1000", "needs a lower b")]
    [InlineData("--grad dwi.bval", "Give x, y, z and b")]
    [InlineData("--grad dwi.bval --bvecs dwi.bvec", "Give one table")]
    public async Task TablesThatCannotServeAreRefused(string options, string cause)
    {
        string[] words = [.. options.Split(' ')
            .Select(word => word.StartsWith("dwi", StringComparison.Ordinal) ? folder[word] : word)];
        (await Command.RunAsync(["fit", new TestScan(size: Int3.One).Save(folder), folder["out.nii"], .. words]))
            .AssertRefused(cause);
    }

    [Fact]
    public async Task AScanWithoutATableIsRefused()
    {
        File.Move(new TestScan(size: Int3.One).Save(folder), folder["other.nii"]);
        (await Command.RunAsync("fit", folder["other.nii"], folder["out.nii"]))
            .AssertRefused("--bvals FILE and --bvecs FILE");
    }
}
