using SkiaSharp;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Drawing;
using Tessera.Solvers.Grids;
using Tessera.Tests.Diffusion;
using Tessera.Tests.Support;

namespace Tessera.Tests.Pictures;

public sealed class AnisotropySheetTests : IDisposable
{
    private static readonly double[] Grey = [0.8e-3, 0, 0, 0.8e-3, 0, 0.8e-3];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheRightFrontLiesAtTheTopLeftHoweverTheGridIsStored()
    {
        // Both grids cover the same 16 × 16 × 8 mm, with anisotropy only to the right and the front of the origin.
        (Int3 Size, Placement Place)[] grids =
        [
            (new(8, 8, 4), new([[2, 0, 0], [0, 2, 0], [0, 0, 2]], [-7, -7, -3])),
            (new(4, 8, 8), new([[0, 0, -2], [-2, 0, 0], [0, 2, 0]], [7, -7, 3])),
        ];
        foreach ((Int3 size, Placement place) in grids)
        {
            TestScan.SaveVolume(
                folder["in.nii"], size, place, voxel => place.Locate(voxel) is [> 0, > 0, _] ? TestScan.Tensor : Grey);
            using SKBitmap picture = await DrawAsync(folder["in.nii"], "--tensor-order", "fsl");

            // The second column is the FA before. Its tiles have 240 pixels for 16 mm, and their borders.
            const int Left = 2 * Sheet.Margin + 240 + 3 * PlaneTile.Border, Top = Sheet.TitleHeight + PlaneTile.Border;
            int At(int x, int y) => picture.GetPixel(Left + x, Top + y).Red;
            int bright = (int)Math.Round(255 * TestScan.Anisotropy(TestScan.Tensor));
            Assert.Equal([bright, 0, 0, 0], [At(60, 60), At(180, 60), At(60, 180), At(180, 180)]);
        }
    }

    [Fact]
    public async Task APlaneImageHasOneRowAndItsMaskAnOutline()
    {
        double[] matrix = Tensors.ToMatrix(TestScan.Tensor).ToRowMajorArray();
        string input =
            folder.Save("in.npy", [8, 8, 3, 3], Enumerable.Repeat(matrix, 64).SelectMany(entries => entries));
        string mask = folder.Save("mask.npy", [8, 8], Enumerable.Range(0, 64).Select(voxel => voxel < 32 ? 1.0 : 0));
        using SKBitmap picture = await DrawAsync(input, "--mask", mask);

        // The first axis runs down, and what the mask has cut off is still shown beyond its outline.
        SKColor At(int y) => picture.GetPixel(Sheet.Margin + 100, Sheet.TitleHeight + PlaneTile.Border + y);
        Assert.Contains(PlaneTile.Outline, new[] { At(119), At(120) });
        Assert.Equal((SKColors.White, SKColors.White), (At(60), At(180)));
        Assert.InRange(picture.Height, 280, 2 * 280);
    }

    [Fact]
    public void AHugePlaneIsThinnedAndReadInSmallBoxes()
    {
        ViewPlane plane =
            ViewPlane.Through(new Int3(4000, 400, 1), Int3.Zero, placement: null, PageLayout.Scan).Single();
        static double[] Columns(Box box)
        {
            Assert.InRange(box.Volume, 1, 1 << 13);
            return [.. Enumerable.Range(0, (int)box.Volume).Select(voxel => (double)box.PositionOf(voxel).X)];
        }

        double[] cells = plane.Read(Columns, width: 1, threads: 1, CancellationToken.None);
        Assert.Equal((400 * 400, 5, 3995), (cells.Length, cells[0], cells[^1]));
    }

    private async Task<SKBitmap> DrawAsync(string input, params string[] options)
    {
        string output = folder[$"out{Path.GetExtension(input)}"];
        (await Command.RunAsync(["denoise", input, output, "--picture", folder["check.png"], .. options])).Succeeded();
        return SKBitmap.Decode(folder["check.png"]);
    }
}
