using Tessera.Imaging.Arrays;
using Tessera.Tests.Support;
using static Tessera.Tests.Imaging.ForeignFileTests;

namespace Tessera.Tests.Imaging;

/// <summary>
/// Results with version 1 of the attribute `tessera`, which the release 7fc5f17 converted from fixtures.
/// </summary>
public sealed class StoredResultTests : IDisposable
{
    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory, InlineData("placed.h5", "sidecar.tif"), InlineData("stack.nc", "imagej.tif")]
    [InlineData("stack.zarr", "imagej.tif")]
    public async Task AResultOpensWholeAndCanBeRestoredAgain(string name, string source)
    {
        string stored = Path.Combine(Folder, "..", "results-v1", name);
        (await Command.RunAsync("denoise", stored, folder[name], "--manifold", "euclidean", "--alpha", "0"))
            .Succeeded();
        ArrayInfo expected = InfoOf(PathOf(source));
        foreach (string path in (string[])[stored, folder[name]])
        {
            ArrayInfo info = InfoOf(path);
            Assert.Equal(Files.Load(PathOf(source)), Files.Load(path));
            Assert.Equal(expected.Spacing, info.Spacing);
            Assert.Equal(expected.Georeference?.Transform, info.Georeference?.Transform);
            Assert.Equal(expected.Georeference?.System.Epsg, info.Georeference?.System.Epsg);
        }
    }
}
