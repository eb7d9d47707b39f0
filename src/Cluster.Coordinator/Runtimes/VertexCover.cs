namespace Tessera.Coordinator.Runtimes;

/// <summary>The fewest nodes whose removal leaves no broken link.</summary>
internal static class VertexCover
{
    /// <summary>
    /// Each node makes the exact search 1.6 times as long, so with more nodes than this the choice is greedy.
    /// </summary>
    private const int MostSearched = 24;

    /// <param name="links">The broken links.</param>
    /// <param name="youth">Among covers of one size, the one with the largest sum of this is taken.</param>
    public static int[] Of((int A, int B)[] links, Func<int, long> youth)
    {
        if (links.Length == 0)
            return [];
        ILookup<int, int> partners = links.Concat(links.Select(link => (A: link.B, B: link.A))).Distinct()
            .ToLookup(link => link.A, link => link.B);
        IGrouping<int, int> worst = partners.MaxBy(node => (node.Count(), youth(node.Key)))!;
        int[] With(int[] removed) =>
        [
            .. removed,
            .. Of([.. links.Where(link => !removed.Contains(link.A) && !removed.Contains(link.B))], youth),
        ];

        // Either that node goes, or all the nodes that it cannot reach do.
        return partners.Count > MostSearched || worst.Count() == 1
            ? With([worst.Key])
            : new[] { With([worst.Key]), With([.. worst]) }.MinBy(cover => (cover.Length, -cover.Sum(youth)))!;
    }
}
