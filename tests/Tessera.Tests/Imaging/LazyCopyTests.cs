using Tessera.Imaging.Storage;

namespace Tessera.Tests.Imaging;

public sealed class LazyCopyTests
{
    [Theory]
    [InlineData(1, 100)]
    [InlineData(2, 70_000)]
    [InlineData(3, 3_000_001)]
    public void ItReadsAndEndsLikeAPatchedArray(int seed, int length)
    {
        var (random, expected) = (new Random(seed), new byte[length]);
        random.NextBytes(expected);
        using ByteStore source = ByteStore.Of(new byte[length]), target = ByteStore.Of(new byte[length]);
        source.Write(0, expected);
        using var copy = new LazyCopy(source, target);
        for (int patch = 0; patch < 12; patch++)
        {
            int start = random.Next(length), count = random.Next(Math.Min(50_000, length - start + 1));
            Assert.Equal(expected.AsSpan(start / 2, count), copy.Fetch(start / 2, new byte[count]));
            random.NextBytes(expected.AsSpan(start, count));
            copy.Write(start, expected.AsSpan(start, count));
        }

        copy.Complete();
        Assert.Equal(expected, target.Head(length));
    }
}
