using System.IO.Compression;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.HandMade;

namespace Tessera.Tests.Imaging;

public sealed class GzipTests : IDisposable
{
    private static readonly byte[] Content = Numbers("<i2", Count(100));

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void ReadsSeveralMembersAndIgnoresPadding()
    {
        Assert.Equal(Content, Inflate([.. Gzip(Content[..70]), .. Gzip(Content[70..])]));
        Assert.Equal(Content, Inflate([.. Gzip(Content), .. new byte[512]]));
    }

    [Theory]
    [InlineData(CompressionLevel.NoCompression)]
    [InlineData(CompressionLevel.Optimal)]
    public void EveryTruncationIsRefusedEvenWithinTheTrailer(CompressionLevel level)
    {
        byte[] packed = [.. Gzip(Content[..70], level), .. Gzip(Content[70..], level)];
        for (int length = 0; length < packed.Length; length++)
            AssertRefused(() => Inflate(packed[..length]), "a.gz", "truncated");
    }

    [Fact]
    public void AChangedByteFailsTheChecksum()
    {
        byte[] packed = Gzip(Content, CompressionLevel.NoCompression);
        packed[100] ^= 1;
        AssertRefused(() => Inflate(packed), "checksum");
    }

    [Fact]
    public void WritesOneMemberWithRepeatableBytes()
    {
        var content = new byte[9_000_001];
        new Random(1).NextBytes(content.AsSpan(200_000, 400_000));
        content[^1] = 1;
        using ByteStore store = new LocalStore().OpenInput(folder.Put("a", content));
        MemoryStream first = new(), second = new(), unpacked = new();
        GzipWriter.Compress(store, first, 2, CancellationToken.None);
        GzipWriter.Compress(store, second, 1, CancellationToken.None);

        // A raw inflater stops at the end of the first member.
        using (var deflate = new DeflateStream(new MemoryStream(first.ToArray()[10..]), CompressionMode.Decompress))
            deflate.CopyTo(unpacked);
        Assert.True(content.AsSpan().SequenceEqual(unpacked.ToArray()));
        Assert.Equal(content.Length, Gunzip(first.ToArray()).Length);
        Assert.Equal(first.ToArray(), second.ToArray());
        Assert.InRange(first.Length, 400_000, 500_000);
    }

    [Fact]
    public void NumbersThatRepeatAreMatchedAndNoiseIsNotEnlarged()
    {
        var random = new Random(1);
        int Packed(Func<int, double> value) =>
            GzipPart.Of(Numbers("<f4", [.. Enumerable.Range(0, 50_000).Select(value)]), new MemoryStream())
                .Deflated.Length;
        Assert.InRange(Packed(i => 1 + i / 5000), 1, 4000);
        Assert.InRange(Packed(i => i % 500 < 250 ? 0 : 1 + random.NextDouble()), 70_000, 95_000);
    }

    [Fact]
    public void APartThatDidNotReachItsFileIsMissed()
    {
        var parts = new StagedParts("parts", Content.Length);
        using var file = ByteStore.Of(new byte[parts.OffsetOf(2)]);
        var part = GzipPart.Of(Content, new MemoryStream());
        parts.Write(file, 1, part, parts.NewBuffer());

        Assert.Equal(part.Deflated.ToArray(), parts.Read(file, 1, parts.NewBuffer()).Deflated.ToArray());
        Assert.Throws<JobFailedException>(() => parts.Read(file, 0, parts.NewBuffer()));
        file.Write(parts.OffsetOf(1) + 40, new byte[8]);
        Assert.Throws<JobFailedException>(() => parts.Read(file, 1, parts.NewBuffer()));
    }

    [Fact]
    public void AFileThatIsUnpackedToDiskOnTwoThreadsArrivesWholeOrIsRefused()
    {
        var content = new byte[7_000_001];
        new Random(1).NextBytes(content);
        byte[] packed = Gzip(content, CompressionLevel.Fastest);
        var context = FileContext.Local with { Memory = 1 << 20, Threads = 2, ScratchFolder = folder.Root };

        using (ByteStore found = GzipReader.Inflate("a.gz", ByteStore.Of(packed), content.Length, context))
            Assert.True(content.AsSpan().SequenceEqual(Assert.IsType<FileStore>(found).Head(int.MaxValue)));
        AssertRefused(
            () => GzipReader.Inflate("a.gz", ByteStore.Of(packed[..^9]), content.Length, context), "truncated");
    }

    [Fact]
    public void LargeScratchSpaceIsZeroedAndLeavesNothing()
    {
        FileContext context = FileContext.Local with { ScratchFolder = folder.Root };
        using (var store = context.Take(FileContext.MostInMemory + 1))
        {
            store.Write(store.Length - 2, [7]);
            Assert.Equal([0, 7, 0], Assert.IsType<FileStore>(store).Fetch(store.Length - 3, new byte[3]).ToArray());
            Assert.True(OperatingSystem.IsWindows() || folder.Names.Length == 0);
        }
        Assert.Empty(folder.Names);
    }

    private byte[] Inflate(byte[] packed)
    {
        using ByteStore file = new LocalStore().OpenInput(folder.Put("a.gz", packed));
        using ByteStore content = GzipReader.Inflate("a.gz", file, Content.Length, FileContext.Local);
        return content.Head(int.MaxValue);
    }
}
