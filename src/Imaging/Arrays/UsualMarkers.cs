namespace Tessera.Imaging.Arrays;

/// <summary>The numbers that commonly stand for "no value" in files that do not say so.</summary>
internal static class UsualMarkers
{
    private static readonly float[] All =
    [
        888, 990, 999, 999.9f, 9999, 9999.9f, 99999, 999999,
        -99, -99.9f, -99.99f, -888, -999, -999.9f, -999.99f, -6999, -7999, -8888, -9900, -9999, -9999.9f, -9999.99f, -99999, -999999,
        -32767, -32768, 1e20f, 1e30f, -1e30f, 9.96921e36f, float.MinValue, float.MaxValue,
    ];

    /// <summary>Those among some values that cannot be of their kind: over twice as large as any other, or negative where no other is.</summary>
    /// <param name="values">They are gone through twice.</param>
    /// <param name="named">One that is known to be a marker already.</param>
    public static double[] In(IEnumerable<double> values, double? named = null)
    {
        static bool IsUsual(double value) => All.AsSpan().Contains((float)value);
        if (!values.Any(IsUsual))
            return [];
        IEnumerable<double> rest = values.Where(value => double.IsFinite(value) && value != named);
        double[] ordinary = [.. rest.Where(value => !IsUsual(value))];
        if (ordinary.Length == 0)
            return [];
        double largest = 2 * ordinary.Max(Math.Abs), lowest = ordinary.Min() >= 0 ? 0 : -largest;
        return [.. rest.Where(value => value < lowest || value > largest).Distinct()];
    }
}
