using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>The header of a raw raster, in a file of its own whose name is the raster's with a suffix.</summary>
/// <param name="Info">What it describes.</param>
/// <param name="Suffix">.xml or .rsc.</param>
/// <param name="For">Its bytes for a copy, given that copy's path and type.</param>
internal sealed record Sidecar(ArrayInfo Info, string Suffix, Func<string, SampleType, byte[]> For)
{
    public static ArrayInfo Plane(string header, string? rows, string? columns, SampleType type)
    {
        long Length(string? text) => long.TryParse(text, CultureInfo.InvariantCulture, out long length)
            ? length
            : throw BadFile.Corrupt(header, "it states no legible width and length");
        return new ArrayInfo(StridedLayout.CheckShape(header, [Length(rows), Length(columns)]), type) { GridRank = 2 };
    }
}
