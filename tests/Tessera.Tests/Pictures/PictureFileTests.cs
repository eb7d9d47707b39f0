using System.Buffers.Binary;
using System.IO.Hashing;
using Tessera.Imaging;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Pictures;

public sealed class PictureFileTests : IDisposable
{
    private static readonly byte[] Translucent = [200, 10, 30, 255, 20, 180, 90, 128, 5, 6, 250, 0, 90, 90, 90, 7];

    private readonly TempFolder folder = new();

    [Fact]
    public async Task ColoursAndAlphaPassThrough()
    {
        string input = Save("in.PNG", new Raster(2, 2, IsGrey: false, Translucent));
        Assert.Equal("lch", (string)(await Command.ReportAsync(folder, "denoise", input, folder["same.png"], "--alpha", "0"))["manifold"]);
        Assert.Equal(Translucent, Raster.Load(folder["same.png"], new LocalStore()).Rgba);
        (await Command.RunAsync("denoise", input, folder["smooth.png"], "--alpha", "0.1")).Succeeded();
        byte[] smooth = Raster.Load(folder["smooth.png"], new LocalStore()).Rgba;
        Assert.NotEqual(Translucent, smooth);
        Assert.Equal([255, 128, 0, 7], smooth.Chunk(4).Select(pixel => (int)pixel[3]));
        (await Command.RunAsync("denoise", input, folder["out.jpg"])).AssertRefused("transparency");
    }

    [Fact]
    public async Task AGreyStepShrinksByAlphaAndStaysGrey()
    {
        string input = Save("in.png", new Raster(1, 2, IsGrey: true, [50, 50, 50, 255, 150, 150, 150, 255]));
        foreach ((string name, double tolerance) in ((string, double)[])[("out.png", 0), ("out.jpeg", 3)])
        {
            (await Command.RunAsync("denoise", input, folder[name], "--alpha", "10", "--tolerance", "1e-8")).Succeeded();
            Files.AssertClose([60, 140], Files.Load(folder[name]), tolerance);
        }
    }

    [Fact]
    public void ANormalMapIsReadThroughAColourMask()
    {
        string map = Save("map.png", new Raster(1, 4, IsGrey: false, [128, 128, 255, 255, 0, 128, 128, 255, 128, 128, 128, 255, 255, 128, 128, 255]));
        string mask = Save("mask.png", new Raster(1, 4, IsGrey: false, [0, 0, 9, 255, 255, 0, 0, 255, 255, 255, 255, 255, 0, 0, 0, 255]));
        using var image = ManifoldImage.Open(map, new() { Manifold = "sphere", MaskPath = mask });
        Patch patch = image.Read(Box.Of(image.Size));
        Assert.Equal([VoxelKind.Known, VoxelKind.Known, VoxelKind.Outside, VoxelKind.Outside], patch.Kinds);
        Files.AssertClose([0, 0, 1, -1, 0, 0], patch.Points, 0.005);
    }

    [Fact]
    public void APhotographIsTurnedUpright()
    {
        // An EXIF block whose one entry is orientation 6: the first row is the right side, and the first column the top.
        byte[] exif = [0xff, 0xe1, 0, 34, .. "Exif\0\0MM\0*"u8, 0, 0, 0, 8, 0, 1, 1, 0x12, 0, 3, 0, 0, 0, 1, 0, 6, 0, 0, 0, 0, 0, 0];
        byte[] greys = [0, 40, 80, 120, 160, 200];
        string path = Save("in.jpg", new Raster(2, 3, IsGrey: true, [.. greys.SelectMany(grey => (byte[])[grey, grey, grey, 255])]));
        byte[] plain = File.ReadAllBytes(path);
        File.WriteAllBytes(path, [.. plain[..2], .. exif, .. plain[2..]]);
        Files.AssertClose([120, 0, 160, 40, 200, 80], Files.Load(path), 5);
    }

    [Theory, InlineData(30000, 16, "limit"), InlineData(30000, 8, "limit")]
    public void AHeaderBeyondTheLimitsIsRefused(int side, byte depth, string cause)
    {
        string path = Save("in.png", new Raster(2, 2, IsGrey: false, Translucent));
        byte[] bytes = File.ReadAllBytes(path);
        BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(16), side);
        BinaryPrimitives.WriteInt32BigEndian(bytes.AsSpan(20), side);
        bytes[24] = depth;
        BinaryPrimitives.WriteUInt32BigEndian(bytes.AsSpan(29), Crc32.HashToUInt32(bytes.AsSpan(12, 17)));
        File.WriteAllBytes(path, bytes);
        Assert.Contains(cause, Assert.Throws<InputException>(() => Raster.Load(path, new LocalStore())).Message);
    }

    [Theory, InlineData("in.png"), InlineData("in.jpg")]
    public async Task AFileCutShortIsRefused(string name)
    {
        (await Command.RunAsync("synth", "colour", folder[name], "--size", "32")).Succeeded();
        byte[] bytes = File.ReadAllBytes(folder[name]);
        for (int length = 0; length < 0.9 * bytes.Length; length += 13)
        {
            File.WriteAllBytes(folder[name], bytes[..length]);
            Assert.Throws<InputException>(() => Raster.Load(folder[name], new LocalStore()));
        }
    }

    public void Dispose() => folder.Dispose();

    private string Save(string name, Raster raster)
    {
        using FileStream stream = File.Create(folder[name]);
        raster.Save(stream, asJpeg: name.EndsWith(".jpg", StringComparison.Ordinal));
        return folder[name];
    }
}
