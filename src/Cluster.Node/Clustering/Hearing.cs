namespace Tessera.Node.Clustering;

/// <summary>
/// Which of the other nodes answer this one. Akka's failure detector will not do: it says that somebody cannot reach a
/// member, but not who, and it watches only a few members from each.
/// </summary>
internal sealed class Hearing
{
    /// <summary>Of those that answer, so many are asked at each pulse.</summary>
    private const int InTurn = 16;

    private static readonly TimeSpan LongestAnswer = TimeSpan.FromSeconds(1);

    /// <summary>By node, when its answer is overdue; null while none is awaited.</summary>
    private Dictionary<int, TimeSpan?> due = [];
    private int turn;

    /// <summary>Those to ask at this pulse.</summary>
    public int[] Ask(IEnumerable<int> others, TimeSpan now)
    {
        // One that has never answered is overdue at once.
        due = others.ToDictionary(node => node, node => due.GetValueOrDefault(node, now));
        int[] answering = [.. due.Keys.Where(node => due[node] is null).Order()];
        for (int i = 0; i < Math.Min(InTurn, answering.Length); i++)
            due[answering[turn = (turn + 1) % answering.Length]] = now + LongestAnswer;
        return [.. due.Keys.Where(node => due[node] is not null)];
    }

    public void Hear(int node) => due[node] = null;

    public int[] Unheard(TimeSpan now) => [.. due.Keys.Where(node => due[node] <= now)];
}
