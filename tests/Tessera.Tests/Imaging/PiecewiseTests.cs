using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Formats.Chunks;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Imaging;

/// <summary>Files that are read and written in parts.</summary>
public sealed class PiecewiseTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("nii", "Float32")]
    [InlineData("nrrd", "Int16")]
    [InlineData("npy", "Int16")]
    [InlineData("zarr", "Float32")]
    public void StagedTilesComeOutAsPiecesOfAnotherShape(string ending, string number)
    {
        const int width = 3;
        var grid = new Int3(101, 90, 83);
        static double[] Values(Box box, int sign) =>
        [
            .. Enumerable.Range(0, (int)box.Volume * width)
                .Select(i => box.PositionOf(i / width) is var p ? sign * (p.X + 3.0 * p.Y + 7 * p.Z + i % width) : 0),
        ];
        static bool IsReplaced(Int3 p) => p.X >= 40 && (p.Y + p.Z) % 3 > 0;
        var info = new ArrayInfo([grid.X, grid.Y, grid.Z, width], new SampleType(Enum.Parse<NumberType>(number))) { GridRank = 3 };
        new ComputedImage(info, box => Values(box, 1)).Save(folder[$"in.{ending}"]);
        using var input = ArrayFormat.OpenFile(folder[$"in.{ending}"]);
        using var writer = input.CreateCopy(folder[$"out.{ending}"], 3);
        (PieceLayout pieces, Tiling tiles) = (writer.Piecewise.Pieces, new Tiling(grid, new Int3(30, 7, 50)));
        var staged = new StagedResult(new LocalStore(), folder["staged"], tiles.TileSize, pieces);

        new LocalStore().CreateSparse(folder["staged"], staged.Length);
        foreach (Box tile in tiles.Scattered())
            staged.Write(
                tile, slot => slot.Write(tile, Values(tile, -1), [.. Enumerable.Range(0, (int)tile.Volume).Select(i => IsReplaced(tile.PositionOf(i)))]));
        writer.Piecewise.BeginDraft(folder["draft"]);
        foreach (Box box in pieces.Tiling.Scattered())
        {
            using var piece = writer.Piecewise.OpenPiece(folder["draft"], box);
            staged.CopyTo(piece.Write, pieces.SlabsOf(box));
            piece.Commit();
        }

        if (writer.Piecewise.IsPacked)
            writer.Piecewise.Pack(folder["draft"], folder["packed"], 2, default);
        writer.Piecewise.Adopt(folder[writer.Piecewise.IsPacked ? "packed" : "draft"]);
        writer.Commit();

        Assert.True(pieces.Tiling.Count > 1);
        using var result = ArrayFormat.OpenFile(folder[$"out.{ending}"]);
        var expected = Values(Box.Of(grid), 1).Select((value, i) => IsReplaced(Box.Of(grid).PositionOf(i / width)) ? -value : value);
        Assert.True(expected.SequenceEqual(result.Read(3, Box.Of(grid))));
    }

    [Fact]
    public void IntegersBecomeFloatsWhereverAFetchBeginsAndEnds()
    {
        var stored = new StridedLayout(new ArrayInfo([3000], new SampleType(NumberType.Int16)), 2, false) { Scaling = (0.5, 1) };
        using var file = new StridedFile(
            "a", ByteStore.Of([0, 0, .. HandMade.Numbers("<i2", HandMade.Count(3000))]), stored, null,
            FileContext.Local);
        byte[] expected = [7, 8, 9, .. HandMade.Numbers("<f4", HandMade.Count(3000).Select(x => 0.5 * x + 1))];
        using var floats = file.FloatsAfter([7, 8, 9]);
        var random = new Random(1);

        foreach (int start in Enumerable.Range(0, 20).Append(expected.Length))
        {
            int length = random.Next(1 + (start % 2 == 0 ? expected.Length - start : Math.Min(5, expected.Length - start)));
            Assert.Equal(expected.AsSpan(start, length), floats.Fetch(start, new byte[length]));
        }
    }

    [Theory]
    [InlineData(true, 1)]
    [InlineData(false, 10)]
    public void AJobUnpacksEachChunkOnceHoweverItIsRead(bool isJob, int fewestTimes)
    {
        var context = FileContext.Local with { ScratchFolder = folder.Root, Memory = 1 << 20, KeepsChunks = isJob };
        var info = new ArrayInfo([64, 64, 64], new SampleType(NumberType.UInt8));
        using var file = new Counting(new ChunkLayout(info, [32, 32, 32], [0, 1, 2]), context);

        foreach (Box box in new Tiling(64 * Int3.One, new Int3(64, 3, 40)).Scattered())
            Assert.Equal(box.Start.X / 32 * 4 + box.Start.Y / 32 * 2 + box.Start.Z / 32, file.Read(3, box)[0]);

        Assert.InRange(file.Unpacked, 8 * fewestTimes, isJob ? 8 : int.MaxValue);
    }

    [Fact]
    public void TheNextRunRemovesWhatAKilledOneLeftAndNotWhatALiveOneUses()
    {
        using var live = new SideFolder(folder["out.npy"]);
        File.WriteAllText(live["mine"], "");
        string killed, ofAnother;
        using (var claim = Leftovers.CreateBeside(folder["out.npy"]))
            File.WriteAllText(Path.Combine(Directory.CreateDirectory((killed = claim.Name) + Leftovers.FolderEnding).FullName, "part"), "");
        using (var claim = Leftovers.CreateBeside(folder["other.npy"]))
            ofAnother = claim.Name;

        folder.Save("out.npy", [1], [1]);

        Assert.Equal(
            [false, false, true, true],
            new[] { killed, killed + Leftovers.FolderEnding, ofAnother, live["mine"] }.Select(Path.Exists));
    }

    private sealed class Counting(ChunkLayout layout, FileContext context)
        : ChunkedFile("counting", layout, [0], context)
    {
        public int Unpacked { get; private set; }

        public override ArrayWriter CreateCopy(Destination target, int gridRank) => throw new NotSupportedException();

        protected override byte[] Unpack(long chunk)
        {
            Unpacked++;
            return [.. Enumerable.Repeat((byte)chunk, Layout.ChunkBytes)];
        }
    }
}
