using CsCheck;

namespace Tessera.Tests.Support;

internal static class SeededCases
{
    /// <summary>Runs the same cases every time. The seed of CsCheck's own <c>Sample</c> fixes only the first.</summary>
    public static void ForSeededCases<T>(this Gen<T> generator, int count, Action<T> check)
    {
        foreach (var value in generator.Seeded(count))
            check(value);
    }

    public static IEnumerable<T> Seeded<T>(this Gen<T> generator, int count)
    {
        var random = new PCG(1, 1);
        for (int i = 0; i < count; i++)
            yield return generator.Generate(random, null, out _);
    }
}
