using System.Text;
using Tessera.Imaging.Arrays;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Insar;

/// <summary>ROI_PAC's .rsc: lines of a key and a value. It names neither the raster nor its type, which only the extension tells.</summary>
internal static class RoiPacHeader
{
    public const string Suffix = ".rsc";

    public static string[] ComplexExtensions { get; } = [".int", ".flat", ".slc", ".cpx", ".int.geo", ".flat.geo"];

    public static Sidecar Parse(string path, string header, byte[] bytes)
    {
        CheckName(path);
        string[][] lines = [.. Encoding.Latin1.GetString(bytes).Split('\n').Select(line => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries))];
        string? Value(string key) => Array.FindLast(lines, words => words.Length > 1 && words[0].Equals(key, StringComparison.OrdinalIgnoreCase))?[1];
        ArrayInfo info = Sidecar.Plane(header, Value("FILE_LENGTH"), Value("WIDTH"), new SampleType(NumberType.Float32, IsComplex: true));
        return new Sidecar(info, Suffix, (copy, _) =>
        {
            CheckName(copy);
            return bytes;
        });
    }

    private static void CheckName(string path)
    {
        if (!ComplexExtensions.Any(extension => path.EndsWith(extension, StringComparison.OrdinalIgnoreCase)))
        {
            throw new InputException(
                $"{path} is not named like a complex ROI_PAC raster, such as .int, and only those are supported.\n"
                + "Rename it if it is complex. Otherwise take one band with gdal_translate -b 2 IN OUT.tif.");
        }
    }
}
