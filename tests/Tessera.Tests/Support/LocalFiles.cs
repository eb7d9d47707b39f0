using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Synthetic;

namespace Tessera.Tests.Support;

/// <summary>Overloads for plain local paths. The product has none, so it cannot forget a context.</summary>
internal static class LocalFiles
{
    public static Destination At(string path) => new(path, FileContext.Local);

    public static void Save(this ComputedImage image, string path) => image.Save(At(path));

    public static void Save(this Scene scene, string path) => scene.Save(At(path));

    public static void Save(this DtiPhantom phantom, string path) => phantom.Save(At(path));

    public static ArrayWriter CreateCopy(this ArrayFile file, string path, int gridRank) =>
        file.CreateCopy(At(path), gridRank);

    public static ImageOutput CreateOutput(this IRestorable image, string path) => image.CreateOutput(At(path));

    extension(ManifoldImage)
    {
        public static ManifoldImage Open(string path, ImageOptions options) =>
            ManifoldImage.Open(path, options, FileContext.Local);
    }

    extension(ArrayFormat)
    {
        public static ArrayFile OpenFile(string path, Reading reading = null) =>
            ArrayFormat.OpenFile(path, FileContext.Local, reading);

        public static ArrayWriter CreateFile(string path, int[] grid, int[] value, double[] spacing = null) =>
            ArrayFormat.CreateFile(At(path), grid, value, spacing: spacing);
    }
}
