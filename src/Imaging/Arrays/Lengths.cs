namespace Tessera.Imaging.Arrays;

/// <summary>Units of length, under the names of OME-NGFF.</summary>
internal static class Lengths
{
    public const string Metre = "meter", Millimetre = "millimeter", Micrometre = "micrometer";

    private static readonly (string Name, int Power, string[] Spellings)[] All =
    [
        ("kilometer", 3, ["km"]), (Metre, 0, ["m"]), ("centimeter", -2, ["cm"]), (Millimetre, -3, ["mm"]),
        (Micrometre, -6, ["um", "µm", "μm", @"\u00b5m", "micron"]), ("nanometer", -9, ["nm"]), ("angstrom", -10, ["å"]), ("picometer", -12, ["pm"]),
    ];

    /// <summary>Null if it is no metric length.</summary>
    public static string? Named(string? text)
    {
        string? word = text?.Trim().Trim('"').ToLowerInvariant().Replace("metre", "meter", StringComparison.Ordinal);
        word = word is { Length: > 3 } ? word.TrimEnd('s') : word;
        return Array.Find(All, unit => unit.Name == word || unit.Spellings.Contains(word)).Name;
    }

    public static string Symbol(string name) => All.Single(unit => unit.Name == name) is { Power: > -10 } known ? known.Spellings[0] : name;

    /// <summary>How many of the second make one of the first.</summary>
    public static double Ratio(string from, string to) => Math.Pow(10, All.Single(unit => unit.Name == from).Power - All.Single(unit => unit.Name == to).Power);

    /// <summary>A spacing with a unit per axis, in that of the first axis that has one.</summary>
    public static (double[] Spacing, string? Unit) InOneUnit(double[] spacing, IEnumerable<string?> spellings)
    {
        string?[] units = [.. spellings.Select(Named)];
        string? unit = units.FirstOrDefault(name => name is not null);
        return ([.. spacing.Select((step, axis) => units.ElementAtOrDefault(axis) is { } own ? step * Ratio(own, unit!) : step)], unit);
    }
}
