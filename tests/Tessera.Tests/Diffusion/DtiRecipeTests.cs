using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Tests.Diffusion.TestScan;

namespace Tessera.Tests.Diffusion;

public sealed class DtiRecipeTests : IDisposable
{
    private static readonly double[] Grey = [0.75e-3, 0, 0, 0.9e-3, 0, 0.75e-3], Tract = [1.6e-3, 0, 0, 0.35e-3, 0, 0.35e-3];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("fit")]
    [InlineData("denoise")]
    public async Task AThinTractKeepsItsAnisotropy(string command)
    {
        var (scan, input) = await ThinTractsAsync(command);
        async Task<(double Bias, double Error, double GreyBias, string Said)> Run(params string[] options)
        {
            var run = (await Command.RunAsync([command, input, folder["result.nii"], .. options])).Succeeded();
            var errors = Files.Load(folder["result.nii"]).Chunk(6).Zip(scan.Voxels)
                .ToLookup(
                    pair => IsTract(pair.Second), pair => Anisotropy(pair.First) - Anisotropy(scan.Truth(pair.Second)));
            return (errors[true]
                .Average(), Math.Sqrt(errors[true].Average(e => e * e)), errors[false]
                .Average(), run.Out + run.Error);
        }

        var (recipe, plain) = (await Run(), await Run("--regularizer", "tv"));
        Assert.InRange(recipe.Bias, -0.015, 0.015);

        // The texture filter lets a little noise through at the tracts' edges, and more if it must guess the noise.
        Assert.InRange(recipe.Error, 0, command == "fit" ? 0.03 : 0.032);
        Assert.InRange(recipe.GreyBias, -0.03, 0.03);
        Assert.InRange(plain.Bias, -1, -0.05);
        Assert.Contains("plain, because --regularizer is given; --recipe dti suits", plain.Said);
        Assert.Equal((false, true), (recipe.Said.Contains("mean FA changed"), plain.Said.Contains("mean FA changed")));
    }

    [Theory]
    [InlineData("fit")]
    [InlineData("denoise")]
    public async Task TilesAndALostNodeChangeNoByte(string command)
    {
        var (_, input) = await ThinTractsAsync(command);
        string[] Line(string output) => [command, input, folder[output], "--tolerance", "0", "--iterations", "200"];
        (await Command.RunAsync([.. Line("a.nii"), "--threads", "1"])).Succeeded();
        (await Command.RunAsync([.. Line("b.nii"), "--tile", "7x5x4"])).Succeeded();

        // The coordinator kills the node, because a job this short can end before the test has read its progress.
        using var job = new Running(
        [
            .. Line("c.nii"), "--local-nodes", "2", "--inject", "kill@24", "--failure-timeout", "3",
            "--tile", "12x12x6", "--checkpoint", folder["ck"], "--checkpoint-every", "10",
        ]);
        Assert.Contains("A node was lost", (await job.ExitAsync()).Succeeded().Error);
        Assert.All(["b.nii", "c.nii"], name => Assert.Equal(
            File.ReadAllBytes(folder["a.nii"]), File.ReadAllBytes(folder[name])));
    }

    [Fact]
    public async Task GiantAndGrosslyIndefiniteTensorsAreDamage()
    {
        var scan = new TestScan();
        double[][] tensors = (await scan.FitAsync(folder, "--alpha", "0")).Tensors;
        foreach ((int voxel, double factor) in new[] { (300, 3000), (900, 200), (1500, -1) })
            tensors[voxel] = Space.Times(tensors[voxel], factor);
        SaveVolume(folder["in.nii"], scan.Size, scan.Placement, voxel => tensors[Box.Of(scan.Size).IndexOf(voxel)]);

        var report = await Command.ReportAsync(folder, "denoise", folder["in.nii"], folder["out.nii"]);
        Assert.Equal(("dti", 3), ((string)report["recipe"], (int)report["voxels"]["damaged"]));
        Assert.All(Files.Load(folder["out.nii"]).Chunk(6), tensor => Files.AssertClose(Tensor, tensor, 1e-4));
    }

    [Fact]
    public async Task ABackgroundOfTinySpheresIsNotTakenForTheTissue()
    {
        var scan = new TestScan(snr: 20, size: new Int3(40, 16, 8));
        var fitted = await scan.FitAsync(folder, "--alpha", "0");
        double[] Value(Int3 voxel) =>
            voxel.X < 10 ? fitted.Tensors[Box.Of(scan.Size).IndexOf(voxel)] : [5e-10, 0, 0, 5e-10, 0, 5e-10];
        SaveVolume(folder["in.nii"], scan.Size, scan.Placement, Value);

        var report = await Command.ReportAsync(folder, "denoise", folder["in.nii"], folder["out.nii"]);
        static double Error(Fitted result) =>
            result.Where(voxel => voxel.X < 10).Average(d => Space.Norm(Space.Plus(d, Tensor, -1)));
        Assert.Equal(0, (int)report["voxels"]["damaged"]);
        Assert.InRange(
            Error(fitted with { Tensors = [.. Files.Load(folder["out.nii"]).Chunk(6)] }) / Error(fitted), 0, 0.5);
    }

    [Fact]
    public async Task TheLibraryHasTheRecipeAndIsPlainByDefault()
    {
        (await Command.RunAsync("convert", Command.Phantom, folder["in.npy"])).Succeeded();
        foreach (string recipe in new[] { null, "dti" })
        {
            var result = await new Denoiser("spd") { Options = new() { Recipe = recipe } }.RunAsync(
                Files.Load(folder["in.npy"]), [32, 32, 16, 3, 3]);
            Files.AssertClose(await folder.ThroughAsync("denoise", folder["in.npy"], $"--recipe {recipe ?? "plain"}"), result.Values, 1e-9);
        }

        await Assert.ThrowsAsync<ArgumentException>(
            () => new Denoiser("circle") { Options = new() { Recipe = "dti" } }.RunAsync(new double[4], [4]));
    }

    [Theory]
    [InlineData("denoise", "", "dti")]
    [InlineData("denoise", "--iterations 3 --tolerance 1e-3", "dti")]
    [InlineData("denoise", "--recipe dti --alpha 0.05 --solver cppa --iterations 3", "dti")]
    [InlineData("denoise", "--alpha auto", "plain")]
    [InlineData("denoise", "--solver auto", "plain")]
    [InlineData("denoise", "--isotropic", "plain")]
    [InlineData("inpaint", "--iterations 3", "plain")]
    public async Task AModelOptionOrASolverMeansPlain(string command, string options, string recipe)
    {
        string[] line =
            [command, Command.Phantom, folder["out.nii"], .. options.Split(' ', StringSplitOptions.RemoveEmptyEntries)];
        Assert.Equal(recipe, (string)(await Command.ReportAsync(folder, line))["recipe"]);
    }

    [Theory]
    [InlineData("inpaint", "--recipe dti", "is for denoising")]
    [InlineData("denoise", "--recipe dti --regularizer potts", "would undo")]
    [InlineData("denoise", "--recipe dwi", "auto, dti, insar, photo, plain")]
    public async Task ARecipeThatCannotServeIsRefused(string command, string options, string cause) =>
        (await Command.RunAsync([command, Command.Phantom, folder["out.nii"], .. options.Split(' ')]))
            .AssertRefused(cause);

    private static bool IsTract(Int3 voxel) => voxel.Y % 8 is 3 or 4 && voxel.Z is 5 or 6;

    /// <summary>The scan, or its plain fit.</summary>
    private async Task<(TestScan Scan, string Input)> ThinTractsAsync(string command)
    {
        var scan = new TestScan(snr: 12, truth: voxel => IsTract(voxel) ? Tract : Grey, size: new Int3(24, 24, 12));
        await scan.FitAsync(folder, "--alpha", "0");
        return (scan, folder[command == "fit" ? "dwi.nii" : "out.nii"]);
    }
}
