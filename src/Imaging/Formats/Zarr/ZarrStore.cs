using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Formats.Zarr;

/// <summary>Zarr arrays in folders, versions 2 and 3.</summary>
internal static class ZarrStore
{
    private const string GroupFile = ".zgroup";
    private const int LargestMetadata = 64 << 20, NumbersPerNewChunk = 1 << 18, ArraysNamed = 8, GroupDepth = 3;

    /// <summary>Whether a path is a store although it does not end in .zarr.</summary>
    public static bool Claims(string path) => Path.TrimEndingDirectorySeparator(path).EndsWith(".zarr", StringComparison.OrdinalIgnoreCase)
        || Has(path, ZarrMetadata.V2File) || Has(path, ZarrMetadata.V3File) || Has(path, GroupFile);

    public static ArrayFile Open(string path)
    {
        if (Has(path, ZarrMetadata.V2File))
            return new ZarrFile(path, ZarrMetadata.Parse(path, 2, ReadText(path, ZarrMetadata.V2File)));
        if (Has(path, GroupFile) || NodeType(path) == "group")
            throw Group(path);
        if (Has(path, ZarrMetadata.V3File))
            return new ZarrFile(path, ZarrMetadata.Parse(path, 3, ReadText(path, ZarrMetadata.V3File)));
        throw new InputException(Path.Exists(path)
            ? $"{path} is not a folder with .zarray or zarr.json in it. Name the folder of a Zarr array, unpacked if it is zipped."
            : $"{path} does not exist. Check the name and the folder.");
    }

    public static ArrayWriter Create(string path, ArrayInfo info, IEnumerable<string?> otherFiles)
    {
        int rank = info.GridRank!.Value;
        Int3 size = Tiling.OfAbout(info.GridSize(rank), Math.Max(1, NumbersPerNewChunk / info.SamplesPerVoxel(rank))).TileSize;
        var metadata = ZarrMetadata.Compose(path, info, [.. info.Shape.Select((length, axis) => axis < rank ? size[axis] : length)]);
        return new ZarrWriter(Reserve(path, otherFiles), metadata, rank, source: null);
    }

    public static AtomicFolder Reserve(string path, IEnumerable<string?> otherFiles) => AtomicFolder.Reserve(path, otherFiles, existing =>
    {
        if (!IsArray(existing))
            throw new InputException($"{existing} exists and is not a Zarr array, so it is not replaced. Remove it, or choose another name.");
    });

    private static bool Has(string folder, string name) => File.Exists(Path.Combine(folder, name));

    private static bool IsArray(string folder) => Has(folder, ZarrMetadata.V2File) || NodeType(folder) == "array";

    private static string? NodeType(string folder) => Has(folder, ZarrMetadata.V3File) ? ZarrMetadata.NodeType(ReadText(folder, ZarrMetadata.V3File)) : null;

    private static byte[] ReadText(string folder, string name)
    {
        using FileStore file = FileStore.OpenInput(Path.Combine(folder, name));
        return file.Length <= LargestMetadata
            ? file.Head(LargestMetadata)
            : throw new InputException($"{folder} has a {name} of {file.Length:N0} bytes; the limit is {LargestMetadata:N0}. Shorten its attributes.");
    }

    private static InputException Group(string path)
    {
        string[] arrays = [.. ArraysIn(path, GroupDepth).Take(ArraysNamed + 1)];
        IEnumerable<string> names = arrays.Select((array, i) => i < ArraysNamed ? Path.GetRelativePath(path, array) : "…");
        return new InputException(arrays is []
            ? $"{path} is a Zarr group without arrays. Name the folder of an array."
            : $"{path} is a Zarr group, with the arrays {string.Join(", ", names)}.\nName one of them, such as {arrays[0]}.");
    }

    private static IEnumerable<string> ArraysIn(string folder, int depth) => Directory.EnumerateDirectories(folder, "*", new EnumerationOptions())
        .Order(StringComparer.Ordinal).SelectMany(inner => IsArray(inner) ? [inner] : depth > 1 ? ArraysIn(inner, depth - 1) : []);
}
