using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;
using static Tessera.Solvers.Grids.VoxelKind;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class ManifoldImageTests : IDisposable
{
    private static readonly double[] Identity = [1, 0, 0, 0, 1, 0, 0, 0, 1];
    private static readonly HandMadeNifti TwoVoxels = new([2, 1, 1, 6], [1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 1, 1]);

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void OnlyKnownVoxelsAreReadAndWritten()
    {
        double[] scales = [2, 0, -1, double.NaN, 3, 4, 5];
        byte[] Matrices() => Npy("<f8", "7, 3, 3", Numbers("<f8", scales.SelectMany(scale => Identity.Select(x => scale * x))));
        string mask = folder.Put("mask.nii", new HandMadeNifti([7, 1, 1, 1], [1, 1, 1, 1, 0, double.NaN, -0.5]).Bytes());
        using var image = ManifoldImage.Open(folder.Put("a.npy", Matrices()), new() { MaskPath = mask });
        Assert.Equal((new Int3(7, 1, 1), 1, "spd", null), (image.Size, image.GridRank, image.ManifoldName, image.TensorOrder));

        Patch patch = image.Read(Box.Of(image.Size));
        Assert.Equal([Known, Outside, Damaged, Outside, Outside, Outside, Known], patch.Kinds);
        Assert.Equal([2, 0, 0, 2, 0, 2, 5, 0, 0, 5, 0, 5], patch.Points);

        using var output = image.CreateOutput(folder["b.npy"]);
        output.Write(new Patch(new Box(new Int3(2, 0, 0), new Int3(5, 1, 1)), [Known, Outside, Damaged], [8, 0, 0, 8, 0, 8]));
        output.Commit(CancellationToken.None);
        scales[2] = 8;
        Assert.Equal(Matrices(), File.ReadAllBytes(folder["b.npy"]));
    }

    [Theory]
    [InlineData(".nii")]
    [InlineData(".nii.gz")]
    [InlineData(".npy")]
    public void TilesWrittenAtOnceGiveTheSameBytesAsOneBox(string extension)
    {
        new DtiPhantom(new Int3(20, 17, 9)).Save(folder["in" + extension]);
        using var image = ManifoldImage.Open(folder["in" + extension], new() { Manifold = "spd" });
        byte[] Doubled(Int3 tileSize)
        {
            using var output = image.CreateOutput(folder["out" + extension]);
            var tiling = new Tiling(image.Size, tileSize);
            Parallel.For(0, tiling.Count, tile =>
            {
                Patch patch = image.Read(tiling[tile]);
                output.Write(patch with { Points = Array.ConvertAll(patch.Points, x => 2 * x) });
            });
            output.Commit(CancellationToken.None);
            return File.ReadAllBytes(folder["out" + extension]);
        }
        Assert.Equal(Doubled(image.Size), Doubled(new Int3(3, 5, 2)));

        using var result = ManifoldImage.Open(folder["out" + extension], new() { Manifold = "spd" });
        Assert.Equal(image.Read(Box.Of(image.Size)).Points.Select(x => 2 * x), result.Read(Box.Of(image.Size)).Points);
    }

    [Theory]
    [InlineData("out.nii")]
    [InlineData("out.nii.gz")]
    public void AnInterruptedOutputLeavesNothing(string name)
    {
        using var image = ManifoldImage.Open(folder.Put("a.nii", TwoVoxels.Bytes()), new());
        using (var output = image.CreateOutput(folder[name]))
        {
            Assert.Equal(["a.nii"], folder.Names);
            output.Write(image.Read(Box.Of(image.Size)));
            Assert.ThrowsAny<OperationCanceledException>(() => output.Commit(new CancellationToken(canceled: true)));
        }
        Assert.Equal(["a.nii"], folder.Names);
    }

    [Fact]
    public void ALoneVoxelIsFoundWhereverItIs()
    {
        using (ArrayWriter writer = ArrayFormat.CreateFile(folder["a.nii"], [70, 40, 35], [6]))
        {
            writer.Write(Box.Of(Int3.One).Shift(new Int3(69, 21, 34)), [1, 1, 1, 0, 0, 0]);
            writer.Commit();
        }
        using var image = ManifoldImage.Open(folder["a.nii"], new());
        Assert.Equal(TensorOrder.Mrtrix, image.TensorOrder);
    }

    [Fact]
    public void TheMatrixIntentSettlesAnUnclearOrder()
    {
        var nifti = new HandMadeNifti([1, 1, 1, 1, 6], [9, 0, 1, 2, 0, 9]) { Intent = 1005 };
        using var image = ManifoldImage.Open(folder.Put("a.nii", nifti.Bytes()), new());
        Assert.Equal(TensorOrder.Lower, image.TensorOrder);
    }

    [Theory]
    [InlineData(new double[] { -2, 3, 4 }, null, new double[] { 2, 3, 4 }, 0)]
    [InlineData(new double[] { double.NaN, 3, 4 }, null, new double[] { 1, 3, 4 }, 1)]
    [InlineData(new double[] { 2, 3, 0 }, null, new double[] { 2, 3, 2 }, 0)]
    [InlineData(new double[] { 0, 3, 4 }, new double[] { 5, 6, 7 }, new double[] { 5, 6, 7 }, 0)]
    public void SpacingComesFromTheOptionOrTheHeader(double[] header, double[]? option, double[] expected, int warnings)
    {
        string path = folder.Put("a.nii", (TwoVoxels with { Spacing = header }).Bytes());
        using var image = ManifoldImage.Open(path, new() { Spacing = option });
        Assert.Equal(expected, image.Spacing);
        Assert.Equal(warnings, image.Warnings.Count);
    }

    [Fact]
    public void MissingAxesDoNotChangeTheSmallestSpacing()
    {
        string path = folder.Put("a.npy", Npy("<f4", "1, 1, 3, 3", Numbers("<f4", Identity)));
        using var image = ManifoldImage.Open(path, new() { Spacing = [5, 3] });
        Assert.Equal([5, 3, 3], image.Spacing);
    }

    [Fact]
    public void RefusesUnusableFiles()
    {
        void Refused(string path, params string[] words) => AssertRefused(() => ManifoldImage.Open(path, new()), [path, .. words]);
        Refused(folder["missing.nii"], "does not exist");
        Refused(folder.Root, "directory");
        Refused(Directory.CreateDirectory(folder["folder.npy"]).FullName, "directory");
        Refused(folder.Put("a.xyz", [1]), ".nii, .nii.gz, .mif");
        Refused(folder.Put("empty.nii.gz", []), "0 bytes");
        Refused(folder.Put("scalar.nii", new HandMadeNifti([1, 1, 6], Count(6)).Bytes()), "1x1x6", "--manifold");
        Refused(folder.Put("zero.nii", (TwoVoxels with { Values = new double[12] }).Bytes()), "no usable voxel");
        Refused(folder.Put("six.npy", Npy("<f4", "1, 6", Numbers("<f4", Count(6)))), "--manifold spd");
        Refused(folder.Put("skew.npy", Npy("<f4", "1, 3, 3", Numbers("<f4", Count(9)))), "not symmetric");
        AssertRefused(() => ManifoldImage.Open(folder.Put("phase.npy", Npy("<c8", "1, 6", Numbers("<c8", Count(12)))), new() { Manifold = "spd" }), "complex");
    }

    [Fact]
    public void RefusesUnusableOptions()
    {
        string path = folder.Put("a.nii", TwoVoxels.Bytes());
        void Refused(ImageOptions options, params string[] words) => AssertRefused(() => ManifoldImage.Open(path, options), words);
        var unknown = Assert.Throws<InputException>(() => ManifoldImage.Open(path, new() { Manifold = "klein" }));
        Assert.Matches("--manifold cannot be 'klein'.*spd", Tessera.Cli.CommandWording.Instance.Of(unknown));
        Refused(new() { Spacing = [1, 2] }, "--spacing", "Give 3");
        Refused(new() { Spacing = [1, 0, 2] }, "--spacing", "positive");
        Refused(new() { TensorOrder = TensorOrder.Lower }, "--tensor-order lower", "likely order is fsl");
        Refused(new() { MaskPath = folder.Put("turned.npy", Npy("|b1", "1, 2", [1, 1])) }, "--mask", "1x2", "2x1x1");
        Refused(new() { MaskPath = folder.Put("none.npy", Npy("|b1", "2,", [0, 0])) }, "no usable voxel", "none.npy");
    }

    [Fact]
    public void RefusesUnusableOutputs()
    {
        string path = folder.Put("a.nii", TwoVoxels.Bytes()), mask = folder.Put("mask.nii", new HandMadeNifti([2], [1, 1]).Bytes());
        using var image = ManifoldImage.Open(path, new() { MaskPath = mask });
        AssertRefused(() => image.CreateOutput(path), "would overwrite");
        AssertRefused(() => image.CreateOutput(mask), "would overwrite");
        AssertRefused(() => image.CreateOutput(folder.Root), "directory");
        AssertRefused(() => image.CreateOutput(folder["b.doc"]), "b.doc", ".nii");
    }
}
