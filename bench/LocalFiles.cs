using Tessera.Imaging.Storage;

namespace Tessera.Bench;

internal static class LocalFiles
{
    public static Destination At(string path) => new(path, FileContext.Local);
}
