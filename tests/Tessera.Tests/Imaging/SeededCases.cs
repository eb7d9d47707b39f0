using CsCheck;

namespace Tessera.Tests.Imaging;

internal static class SeededCases
{
    /// <summary>Runs the same cases every time. The seed of CsCheck's own <c>Sample</c> fixes only the first.</summary>
    public static void ForSeededCases<T>(this Gen<T> generator, int count, Action<T> check)
    {
        var random = new PCG(1, 1);
        for (int i = 0; i < count; i++)
            check(generator.Generate(random, null, out _));
    }
}
