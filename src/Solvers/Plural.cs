namespace Tessera.Solvers;

internal static class Plural
{
    /// <summary>A count with its noun, such as "1 node" or "2 nodes". The noun must have a regular plural.</summary>
    public static string Of(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";
}
