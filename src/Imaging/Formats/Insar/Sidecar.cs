using System.Globalization;
using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats.Geo;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>The header of a raw raster, in a file of its own.</summary>
/// <param name="Layout">What it describes.</param>
/// <param name="For">Its path and bytes for a copy, given that copy's path and type.</param>
internal sealed record Sidecar(StridedLayout Layout, Func<string, SampleType, (string Path, byte[] Text)> For)
{
    public Coding Coding { get; init; } = new();

    /// <summary>Whether the raster needs GDAL's description too.</summary>
    public bool HasVrt { get; init; }

    /// <summary>All that lies beside a copy of that path and type, the header first.</summary>
    public (string Path, byte[] Text)[] FilesFor(string copy, SampleType type) =>
        HasVrt ? [For(copy, type), Vrt.For(copy, Layout, type)] : [For(copy, type)];

    /// <summary>Rows, columns and, if there are several, bands: interleaved by pixel or line, or one after another.</summary>
    public static StridedLayout Raster(string header, string? rows, string? columns, SampleType type, string? bands = null, string? scheme = null)
    {
        long Length(string? text) => long.TryParse(text, CultureInfo.InvariantCulture, out long length)
            ? length : throw BadFile.Corrupt(header, "it states no legible width, length and number of bands");

        long[] shape = [Length(rows), Length(columns), Length(bands ?? "1")];
        var info = new ArrayInfo(StridedLayout.CheckShape(header, shape[2] == 1 ? shape[..2] : shape), type) { GridRank = 2 };
        return new StridedLayout(info, Offset: 0, FirstAxisFastest: false)
        {
            AxisOrder = shape[2] == 1 ? null : scheme?.ToUpperInvariant() switch
            {
                "BIP" => null,
                "BIL" => [1, 2, 0],
                "BSQ" => [1, 0, 2],
                _ => throw BadFile.Corrupt(header, "its interleave or scheme is none of BIP, BIL and BSQ"),
            },
        };
    }

    /// <summary>The rows, columns and bands of a new raster.</summary>
    public static (int Rows, int Columns, int Bands) ShapeOf(string path, ArrayInfo info, bool takesBands)
    {
        ((int rows, int columns, int slices), int bands) = (info.GridSize(info.GridRank!.Value), info.SamplesPerVoxel(info.GridRank.Value) / info.Type.Parts);
        return slices == 1 && (takesBands || bands == 1) ? (rows, columns, bands) : throw new InputException(
            $"{path} cannot hold the shape {info.ShapeText}: such a raster is one plane{(takesBands ? "" : " of single numbers")}. Write .zarr or .npy.");
    }

    /// <summary>Of lines that are a key and then words: the first word for a key, in any letter case.</summary>
    public static Func<string, string?> Values(byte[] bytes)
    {
        string[][] lines =
            [.. Encoding.Latin1.GetString(bytes).Split('\n').Select(line => line.Split([' ', '\t', '\r', ':'], StringSplitOptions.RemoveEmptyEntries))];
        return key => Array.FindLast(lines, words => words.Length > 1 && words[0].Equals(key, StringComparison.OrdinalIgnoreCase))?[1];
    }

    /// <summary>Also with .geo after it.</summary>
    public static bool IsNamed(string path, params string[] extensions) =>
        extensions.Any(end => path.EndsWith(end, StringComparison.OrdinalIgnoreCase) || path.EndsWith(end + ".geo", StringComparison.OrdinalIgnoreCase));
}
