using System.Globalization;
using System.Text;
using System.Text.Unicode;
using System.Xml;
using System.Xml.Linq;
using Tessera.Solvers;

namespace Tessera.Imaging.Storage;

/// <summary>Headers and sidecars, within limits that keep a refusal quick.</summary>
internal static class SmallFile
{
    private const int Largest = 4 << 20, DeepestXml = 64;

    /// <summary>The first of these names that exists, with its last extension as given or in upper case.</summary>
    public static string? Find(IStore store, params IEnumerable<string> paths) => paths
        .SelectMany(path => new[] { path, Path.ChangeExtension(path, Path.GetExtension(path).ToUpperInvariant()) })
        .FirstOrDefault(store.IsFile);

    public static byte[] Read(IStore store, string path, int largest = Largest)
    {
        using ByteStore file = store.OpenInput(path);
        return file.Length <= largest ? file.Head(largest)
            : throw new InputException($"{path} holds {file.Length:N0} bytes, and such a header may have {largest:N0}. Shorten it.");
    }

    /// <summary>UTF-8 if it can be, and otherwise Latin-1.</summary>
    public static string Text(byte[] bytes) => (Utf8.IsValid(bytes) ? Encoding.UTF8 : Encoding.Latin1).GetString(bytes);

    public static XElement Xml(string path, byte[] bytes)
    {
        XmlReader Open() => XmlReader.Create(new MemoryStream(bytes), new XmlReaderSettings { IgnoreWhitespace = true });
        try
        {
            // Building the tree takes time by the square of its depth.
            using (XmlReader scout = Open())
            {
                while (scout.Read())
                {
                    if (scout.Depth > DeepestXml)
                        throw new InputException($"{path} nests its XML more than {DeepestXml} deep, which no header does. Check the file.");
                }
            }

            using XmlReader reader = Open();
            return XElement.Load(reader);
        }
        catch (Exception e) when (e is XmlException or InvalidOperationException)
        {
            throw BadFile.Corrupt(path, $"its XML breaks at line {(e as XmlException)?.LineNumber}", e);
        }
    }

    /// <summary>As C and Python print it. Null if it is none.</summary>
    public static double? Number(string? text) => text?.Trim().ToLowerInvariant() switch
    {
        "nan" or "-nan" => double.NaN,
        "inf" or "+inf" => double.PositiveInfinity,
        "-inf" => double.NegativeInfinity,
        var digits => double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : null,
    };

    /// <summary>Null if the field is absent. One that is there must be legible.</summary>
    public static double? Number(string path, string field, string? text) =>
        text is null ? null : Number(text) ?? throw BadFile.Corrupt(path, $"its {field} is not a number");

    public static string Join(string separator, params IEnumerable<double> numbers) =>
        string.Join(separator, numbers.Select(number => number.ToString(CultureInfo.InvariantCulture)));
}
