namespace Tessera.Coordinator.Runtimes;

/// <summary>The fewest nodes whose removal leaves no broken link.</summary>
internal static class VertexCover
{
    /// <summary>The search takes about 1.6 times as long with each node. Beyond these, the most troubled node goes first.</summary>
    private const int MostSearched = 24;

    /// <param name="links">The broken ones.</param>
    /// <param name="youth">Among covers of one size, the one with the largest sum of this is taken.</param>
    public static int[] Of((int A, int B)[] links, Func<int, long> youth)
    {
        if (links.Length == 0)
            return [];
        ILookup<int, int> partners = links.Concat(links.Select(link => (A: link.B, B: link.A))).Distinct().ToLookup(link => link.A, link => link.B);
        IGrouping<int, int> worst = partners.MaxBy(node => (node.Count(), youth(node.Key)))!;
        int[] With(int[] removed) => [.. removed, .. Of(Array.FindAll(links, link => !removed.Contains(link.A) && !removed.Contains(link.B)), youth)];

        // Either that node goes, or all whom it cannot reach.
        return partners.Count > MostSearched || worst.Count() == 1
            ? With([worst.Key])
            : new[] { With([worst.Key]), With([.. worst]) }.MinBy(cover => (cover.Length, -cover.Sum(youth)))!;
    }
}
