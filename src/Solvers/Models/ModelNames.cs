using System.Globalization;

namespace Tessera.Solvers.Models;

/// <summary>The names by which users choose a data term and a regulariser.</summary>
internal static class ModelNames
{
    private const double LargestExponent = 16;

    private static readonly Dictionary<string, Family> Families = new(StringComparer.OrdinalIgnoreCase)
    {
        ["tv2"] = Family.Tv2,
        ["tv+tv2"] = Family.TvAndTv2,
        ["ic"] = Family.InfimalConvolution,
        ["tgv"] = Family.Tgv,
        ["mumford-shah"] = Family.MumfordShah,
        ["potts"] = Family.Potts,
        ["wavelet-l1"] = Family.WaveletL1,
        ["wavelet-l0"] = Family.WaveletL0,
    };

    public static string DataTerms => $"l2 (default), l1, huber, or an exponent from 1 to {LargestExponent}";

    public static string Regularizers => $"tv (default), quadratic, huber, an exponent from 1 to {LargestExponent}, {string.Join(", ", Families.Keys)}";

    /// <summary>The model of two names, either of which may be left to its default, with every other setting at its default too.</summary>
    public static Model Parse(double alpha, string? data, string? regularizer, HuberShape shape)
    {
        PenaltySpec Penalty(string option, string text, string linear, string quadratic, string choices) => text.ToLowerInvariant() switch
        {
            "huber" => new PenaltySpec(1, shape),
            var name when name == linear => PenaltySpec.Linear,
            var name when name == quadratic => PenaltySpec.Quadratic,
            _ when double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double p) && p is >= 1 and <= LargestExponent =>
                new PenaltySpec(p),
            _ => throw new InputException($"{option} cannot be '{text}'. It takes {choices}."),
        };
        Family family = Families.GetValueOrDefault(regularizer ?? "");
        return new Model(alpha)
        {
            Data = Penalty("--data", data ?? "l2", "l1", "l2", DataTerms),
            Regularizer = Penalty("--regularizer", family == Family.FirstOrder ? regularizer ?? "tv" : "tv", "tv", "quadratic", Regularizers),
            Family = family,
            Wavelet = family is Family.WaveletL1 or Family.WaveletL0 ? new Wavelet() : null,
        };
    }
}
