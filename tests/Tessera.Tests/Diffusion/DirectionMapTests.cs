using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Diffusion;

public sealed class DirectionMapTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    // The grid is right-handed and turned about z. The fibres lie along (0.6, 0.8, 0) in FSL's frame, which is
    // (−0.6, 0.8, 0) along the grid's axes and (−0.96, 0.28, 0) along the scanner's.
    [Theory]
    [InlineData("in.nii", "fsl", "v1.nii", 0.6, 0.8)]
    [InlineData("in.nii", "fsl", "v1.mif", 0.96, -0.28)]
    [InlineData("in.nii", "lower", "v1.nii", 0.6, -0.8)]
    [InlineData("in.nii", "lower", "v1.mif", 0.96, -0.28)]
    [InlineData("in.mif", null, "v1.nii", 0.96, -0.28)]
    [InlineData("in.nrrd", null, "v1.mif", 0.96, -0.28)]
    public async Task ADirectionIsInTheFrameOfItsFile(string input, string? order, string output, double x, double y)
    {
        await ConvertAsync(Save(), input, order);
        AssertAlong([x, y, 0], await ConvertAsync(folder[input], output, "V1"));
    }

    [Fact]
    public async Task ANrrdFileStatesTheFrameAndANiftiFileGetsFsls()
    {
        await ConvertAsync(Save(), "v1.nrrd", "V1");
        Assert.Matches(@"measurement frame: \(-0\.(8|7999)", File.ReadAllText(folder["v1.nrrd"]));

        await ConvertAsync(folder["fsl.nii"], "in.mif", null);
        await ConvertAsync(folder["in.mif"], "in.nrrd", null);
        AssertAlong([0.6, 0.8, 0], await ConvertAsync(folder["in.nrrd"], "v1.nii", "V1"));
    }

    [Fact]
    public async Task ColoursAreNotTurned() => Assert.Equal(
        await ConvertAsync(Save(), "colour.nii", "colourFA"), await ConvertAsync(Save(), "colour.mif", "colourFA"));

    private static void AssertAlong(double[] expected, double[] actual) =>
        Files.AssertClose(expected, Space.Times(actual, Math.Sign(actual[0])), 1e-5);

    private string Save() => TestScan.SaveVolume(
        folder["fsl.nii"],
        new Int3(2, 2, 2),
        new Placement([[1.6, 1.2, 0], [-1.2, 1.6, 0], [0, 0, 2]], [0, 0, 0]),
        _ => [0.76e-3, 0.48e-3, 0, 1.04e-3, 0, 0.4e-3]);

    /// <summary>Returns the first three numbers of the new file.</summary>
    private async Task<double[]> ConvertAsync(string input, string output, string what)
    {
        string[] options = what is null ? [] : ["--to", what];
        Assert.Empty((await Command.RunAsync(["convert", input, folder[output], .. options])).Succeeded().Error);
        return Files.Load(folder[output])[..3];
    }
}
