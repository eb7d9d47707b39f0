using System.Globalization;

namespace Tessera.Coordinator.Planning;

/// <summary>Sizes such as 8G or 512M, in powers of 1024 as schedulers count them.</summary>
internal static class ByteSize
{
    private const string Units = "KMGT";

    /// <summary>The machine's memory, or the container's limit.</summary>
    public static long OfThisMachine => GC.GetGCMemoryInfo().TotalAvailableMemoryBytes;

    public static long? Parse(string text)
    {
        string size = text.Trim().ToUpperInvariant().TrimEnd('B').TrimEnd('I');
        int unit = size.Length == 0 ? -1 : Units.IndexOf(size[^1], StringComparison.Ordinal);
        return unit >= 0
            && double.TryParse(size[..^1], NumberStyles.Float, CultureInfo.InvariantCulture, out double count)
            && count > 0
            ? (long)(count * Math.Pow(1024, unit + 1))
            : null;
    }

    public static string Format(double bytes)
    {
        int unit = Math.Clamp((int)Math.Log(bytes, 1024), 1, Units.Length);
        return FormattableString.Invariant($"{bytes / Math.Pow(1024, unit):0.#}{Units[unit - 1]}");
    }
}
