using System.Globalization;

namespace Tessera.Recipes.Tuning;

internal static class Rounding
{
    /// <summary>Returns a number that is printed exactly, so that a user can give it or apply it again.</summary>
    public static double ToTwoDigits(double value) =>
        double.Parse(value.ToString("e1", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
}
