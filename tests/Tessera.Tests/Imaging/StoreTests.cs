using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Operators;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Diffusion;
using Tessera.Tests.Support;
using static Tessera.Tests.Support.MappedStore;

namespace Tessera.Tests.Imaging;

/// <summary>Readers and a node's writers work on files that only their store can reach.</summary>
public sealed class StoreTests : IDisposable
{
    private readonly TempFolder folder = new();

    public static TheoryData<string> Formats { get; } = new(
        "nii", "nii.gz", "mif", "mif.gz", "npy", "npz", "nrrd", "nhdr", "csv", "png", "jpg", "zarr", "zarr/image", "h5",
        "nc", "tif", "cor", "img", "cc");

    private FileContext Mapped => new(new MappedStore(folder.Root));

    public void Dispose() => folder.Dispose();

    [Theory, MemberData(nameof(Formats))]
    public void EveryFormatIsReadThroughTheStore(string ending)
    {
        string name = SaveImage(ending);

        using ArrayFile local = ArrayFormat.OpenFile(folder[name]), mapped = ArrayFormat.OpenFile(PathOf(name), Mapped);

        Assert.Equal(Values(local), Values(mapped));
        Assert.Equal((local.IsReadByBox, local.Companions.Count), (mapped.IsReadByBox, mapped.Companions.Count));
    }

    [Fact]
    public void TheFilesOfOtherProgramsReadTheSameThroughTheStore()
    {
        string fixtures = ForeignFileTests.Folder;
        static double[] Read(string path, FileContext context)
        {
            try
            {
                using ArrayFile file = ArrayFormat.OpenFile(path, context);
                return Values(file);
            }
            catch (InputException)
            {
                return null;
            }
        }

        string[] paths = Directory.GetFileSystemEntries(fixtures);
        var context = new FileContext(new MappedStore(fixtures));
        Assert.All(
            paths, path => Assert.Equal(Read(path, FileContext.Local), Read(PathOf(Path.GetFileName(path)), context)));
        Assert.Contains(paths, path => Read(path, FileContext.Local) is not null);
    }

    [Theory, MemberData(nameof(Formats))]
    public void AnUnreservedOutputEncodesVoxelsAndCreatesNothing(string ending)
    {
        var options = new ImageOptions { Manifold = "euclidean" };
        string[] inputs = [SaveImage(ending), ending == "csv" ? "in.csv" : SaveImage("npy")];
        string[] before = folder.Names;
        foreach (string input in inputs)
        {
            using var image = ManifoldImage.Open(PathOf(input), options, Mapped);
            var destination = new Destination(PathOf($"no-folder/out.{ending}"), Mapped) { IsReserved = false };
            using ImageOutput output = image.CreateOutput(destination);
            using var counter = new SampleCounter();

            output.Encode(image.Read(Box.Of(image.Size)), counter);

            Assert.Equal(image.Size.Volume * output.SamplesPerVoxel, counter.Samples);
        }

        Assert.Equal(before, folder.Names);
    }

    [Theory]
    [InlineData("nii")]
    [InlineData("nii.gz")]
    [InlineData("mif.gz")]
    [InlineData("npy")]
    [InlineData("nrrd")]
    [InlineData("nhdr")]
    [InlineData("zarr")]
    [InlineData("cor")]
    public void ANodeWritesThePiecesThatItsOwnerCommits(string ending)
    {
        (string input, string name) = (SaveImage(ending), $"out.{ending}");
        var options = new ImageOptions { Manifold = "euclidean" };
        using var image = ManifoldImage.Open(folder[input], options);
        Patch patch = image.Read(Box.Of(image.Size));
        patch = patch with { Points = Array.ConvertAll(patch.Points, value => value + 1) };
        string expected = Path.Combine(Directory.CreateDirectory(folder["whole"]).FullName, name);
        using (ImageOutput whole = image.CreateOutput(expected))
        {
            whole.Write(patch);
            whole.Commit(default);
        }

        using ImageOutput owners = image.CreateOutput(folder[name]);
        owners.Writer.Piecewise.BeginDraft(folder["draft"]);
        using var seen = ManifoldImage.Open(PathOf(input), options, Mapped, image.Findings);
        using ImageOutput nodes = seen.CreateOutput(new Destination(PathOf(name), Mapped) { IsReserved = false });
        IPiecewise writer = nodes.Writer.Piecewise;
        var staged = new StagedResult(Mapped.Store, PathOf("staged"), image.Size, writer.Pieces);
        Mapped.Store.CreateSparse(PathOf("staged"), staged.Length);
        staged.Write(patch.Box, slot => nodes.Encode(patch, slot));
        foreach (Box box in writer.Pieces.Tiling.Scattered())
        {
            using ArrayWriter piece = writer.OpenPiece(PathOf("draft"), box);
            staged.CopyTo(piece.Write, writer.Pieces.SlabsOf(box));
            piece.Commit();
        }

        if (writer.IsPacked)
            writer.Pack(PathOf("draft"), PathOf("packed"), threads: 2, default);
        owners.Writer.Piecewise.Adopt(folder[writer.IsPacked ? "packed" : "draft"]);
        owners.Commit(default);

        Assert.Equal(Files.ContentOf(expected), Files.ContentOf(folder[name]));
        Assert.Equal(Files.Load(expected), Files.Load(folder[name]));
        Assert.Throws<InvalidOperationException>(() => nodes.Commit(default));
    }

    [Fact]
    public void MasksTablesAndOperatorsAreReadThroughTheInputsStore()
    {
        string scanName = Path.GetFileName(new TestScan(size: new Int3(4, 4, 4)).Save(folder));
        folder.Save("mask.npz", [4, 4, 4], Enumerable.Range(0, 64).Select(voxel => voxel < 48 ? 1.0 : 0));
        folder.Save("kernel.npy", [3], [1, 2, 1]);
        File.WriteAllText(folder["a.mtx"], "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1\n");
        var options = new ImageOptions { MaskPath = PathOf("mask.npz/arr_0") };

        using var scan = DiffusionScan.Open(PathOf(scanName), options, new(new GradientFiles()), Mapped, told: null);

        Assert.Equal(48, scan.Read(Box.Of(scan.Size)).Kinds.Count(kind => kind == VoxelKind.Known));
        Assert.Equal(
            Kernels.Parse(Setting.Kernel, folder["kernel.npy"], scan.Size, FileContext.Local),
            Kernels.Parse(Setting.Kernel, PathOf("kernel.npy"), scan.Size, Mapped));
        Assert.Single(MatrixMarket.Rows(PathOf("a.mtx"), Int3.One, Int3.One, Mapped));
    }

    [Fact]
    public void AStampFollowsTheFilesAndNotTheStore()
    {
        string name = SaveImage("zarr");
        var store = new LocalStore(folder.Root);
        ulong? stamp = FileStamp.Of(store, name);

        Assert.NotNull(stamp);
        Assert.Equal(stamp, FileStamp.Of(new LocalStore(Path.GetRelativePath(".", folder.Root)), name));
        Assert.Null(FileStamp.Of(store, name, "absent"));
        store.Put($"{name}/more", [1]);
        Assert.NotEqual(stamp, FileStamp.Of(store, name));
    }

    [Fact]
    public void TheLocalStoreKeepsItsContract()
    {
        var store = new LocalStore(folder.Root);
        string path = Path.Combine("a", "b");
        Assert.ThrowsAny<IOException>(() => store.OpenWrite(path, create: true));
        store.CreateFolder("a");
        Assert.Throws<FileNotFoundException>(() => store.OpenWrite(path, create: false));
        store.Put(path, [1, 2]);
        using (ByteStore reader = store.OpenRead(path), writer = store.OpenWrite(path, create: false))
        {
            writer.Write(3, [4]);
            Assert.Equal([1, 2, 0, 4], reader.Fetch(0, new byte[writer.Length]).ToArray());
        }

        Assert.Equal(new StoreEntry(path, false, 4, store.Find(path).Value.Modified), Assert.Single(store.List("a")));
        Assert.Null(store.Find(Path.Combine(path, "c")));
        store.Delete("a");
        store.Delete("a");
        Assert.Empty(folder.Names);
    }

    [SkippableFact]
    public void ABrokenLinkToAChunkIsRefusedAndNotTakenForAMissingChunk()
    {
        Skip.If(OperatingSystem.IsWindows(), "Links need a privilege there.");
        string name = SaveImage("zarr"), chunk = folder[$"{name}/0.0"];
        double[] values = Files.Load(folder[name]);
        File.Move(chunk, folder["moved"]);
        File.CreateSymbolicLink(chunk, "../moved");
        Assert.Equal(values, Files.Load(folder[name]));
        Assert.Equal(new FileInfo(folder["moved"]).Length, new LocalStore().Find(chunk).Value.Length);

        File.Delete(folder["moved"]);

        HandMade.AssertRefused(() => Files.Load(folder[name]), "does not exist");
    }

    private static double[] Values(ArrayFile file) =>
        file.Read(file.Info.GridRank ?? 1, Box.Of(file.Info.GridSize(file.Info.GridRank ?? 1)));

    private string SaveImage(string ending)
    {
        int[] shape = ending == "csv" ? [12] : [12, 10];
        var info = new ArrayInfo(shape, new SampleType(NumberType.Float32)) { GridRank = shape.Length };
        new ComputedImage(info, box => [.. Enumerable.Range(0, (int)box.Volume).Select(voxel => (1 + voxel % 7) / 8.0)])
            .Save(folder[$"in.{ending}"]);
        return $"in.{ending}";
    }

    private sealed class SampleCounter : ArrayWriter
    {
        public long Samples { get; private set; }

        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) =>
            Samples += samples.Length;

        public override void Commit(CancellationToken cancellation = default) => throw new NotSupportedException();

        public override void Dispose()
        {
        }
    }
}
