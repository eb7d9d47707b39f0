using System.Globalization;

namespace Tessera.Imaging.Arrays;

/// <summary>Tells which kind of reference system an EPSG code names.</summary>
internal static class EpsgCodes
{
    private static readonly Lazy<(int First, int Last, bool IsGeographic)[]> Ranges = new(Load);

    /// <summary>False if it is projected. Null if it is neither, or newer than the list.</summary>
    public static bool? IsGeographic(int code) =>
        Array.Find(Ranges.Value, range => range.First <= code && code <= range.Last) is ( > 0, _, var kind)
            ? kind
            : null;

    private static (int, int, bool)[] Load()
    {
        using var reader = new StreamReader(typeof(EpsgCodes).Assembly.GetManifestResourceStream("epsg")!);
        string[] words = [.. reader.ReadToEnd().Split('\n').Where(line => !line.StartsWith('#'))
            .SelectMany(line => line.Split([' ', '\r'], StringSplitOptions.RemoveEmptyEntries))];
        int projected = Array.IndexOf(words, "projected");
        return
        [
            .. from word in words.Index()
               where char.IsDigit(word.Item[0])
               let ends =
                   Array.ConvertAll(word.Item.Split('-'), digits => int.Parse(digits, CultureInfo.InvariantCulture))
               select (ends[0], ends[^1], word.Index < projected),
        ];
    }
}
