using SkiaSharp;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Drawing;
using Tessera.Imaging.Formats;
using Tessera.Tests.Support;

namespace Tessera.Tests.Pictures;

public sealed class RenderTests : IDisposable
{
    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("circle", new double[] { 0 }, 0xffff4040)]
    [InlineData("circle", new[] { Math.Tau / 3 }, 0xff40ff40)]
    [InlineData("sphere", new double[] { 0, 0, 1 }, 0xff8080ff)]
    [InlineData("axis", new[] { -0.6, 0.8, 0 }, 0xff99cc00)]
    [InlineData("so3", new[] { -0.8, -0.6, 0, 0 }, 0xffcc8080)]
    [InlineData("lch", new[] { 0.2, 0.4, 0.8 }, 0xff3366cc)]
    [InlineData("spd", new[] { 1e-9, 0, 0, 0, 2e-9, 0, 0, 0, 1e-9 }, 0xff008200)] // FA = 1/√6, and 255·FA/0.8 = 130.
    public async Task AValueHasItsColour(string manifold, double[] value, uint colour)
    {
        int[] shape = value.Length switch { 1 => [8, 8], 9 => [8, 8, 3, 3], _ => [8, 8, value.Length] };
        string input = folder.Save("in.npy", shape, Enumerable.Repeat(value, 64).SelectMany(v => v));
        using SKBitmap picture = await RenderAsync(input, "--manifold", manifold, "--style", "colour");
        Assert.Equal(new SKColor(colour), At(picture, 100, 100));
    }

    [Theory, InlineData("in.npy", 500, 10), InlineData("in.nii", 10, 10)]
    public async Task ASliceLiesAsItsFormatIsUsuallyShown(string name, int x, int y)
    {
        // Only the voxel (0, 1, 2) is bright.
        string input = folder[name];
        using (ArrayWriter writer = ArrayFormat.CreateFile(input, [2, 2, 3], []))
        {
            writer.Write(new(new(0, 1, 2), new(1, 2, 3)), [1]);
            writer.Commit();
        }
        using SKBitmap picture = await RenderAsync(input, "--manifold", "euclidean", "--slice", "z:2");
        Assert.Equal((SKColors.White, SKColors.Black), (At(picture, x, y), At(picture, 510 - x, y)));
    }

    [Fact]
    public async Task AnEllipsoidPointsAlongItsTensor()
    {
        string input = folder.Save("in.npy", [2, 2, 3, 3], Enumerable.Repeat<double[]>([5, 0, 0, 0, 1, 0, 0, 0, 1], 4).SelectMany(v => v));
        using SKBitmap picture = await RenderAsync(input);
        Assert.InRange(At(picture, 24, 40).Red, 150, 255);
        Assert.Equal(SliceSheet.Backdrop, At(picture, 40, 24));
    }

    [Fact]
    public async Task AWideImageIsThinned()
    {
        using SKBitmap picture = await RenderAsync(folder.Save("in.npy", [10, 5000], new double[50000]), "--manifold", "euclidean");
        Assert.Equal(1000 + 2 * Sheet.Margin, picture.Width);
    }

    [Fact]
    public async Task ARunDrawsItsSignalAndItsHistory()
    {
        string input = folder.Save("in.npy", [6], [0, 1, double.NaN, 1, 3, 2]);
        await folder.ThroughAsync("denoise", input, $"--manifold circle --alpha 0.2 --picture {folder["both.png"]} --history {folder["history.csv"]}");
        using SKBitmap both = SKBitmap.Decode(folder["both.png"]), history = await RenderAsync(folder["history.csv"]);
        foreach (SKBitmap picture in (SKBitmap[])[both, history])
        {
            Assert.Equal(2 * Chart.Size.Width + 3 * Sheet.Margin, picture.Width);
            Assert.Contains(new SKColor(0xff1f77b4), picture.Pixels.Where((_, i) => i % picture.Width > picture.Width / 2));
            Assert.Contains(picture.Pixels.Take(Sheet.TitleHeight * picture.Width), pixel => pixel.Red < 100);
        }
    }

    [Theory]
    [InlineData("--slice", "z:16", "0 to 15")]
    [InlineData("--slice", "w:1", "--slice")]
    [InlineData("--style", "plot", "for signals")]
    public async Task OptionsThatDoNotFitAreRefused(string option, string value, string cause)
    {
        (await Command.RunAsync("render", Command.Phantom, folder["out.png"], option, value)).AssertRefused(cause);
        Assert.Empty(folder.Names);
    }

    [Theory, InlineData("a.jpg", ".png"), InlineData("missing/a.png", "does not exist")]
    public async Task ThePicturesPathIsCheckedBeforeSolving(string name, string cause)
    {
        (await Command.RunAsync("denoise", Command.Phantom, folder["out.nii"], "--picture", folder[name])).AssertRefused(cause);
        Assert.Empty(folder.Names);
    }

    public void Dispose() => folder.Dispose();

    private static SKColor At(SKBitmap picture, int x, int y) => picture.GetPixel(Sheet.Margin + x, Sheet.TitleHeight + y);

    private async Task<SKBitmap> RenderAsync(string input, params string[] options)
    {
        (await Command.RunAsync(["render", input, folder["out.png"], .. options])).Succeeded();
        return SKBitmap.Decode(folder["out.png"]);
    }
}
