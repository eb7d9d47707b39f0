namespace Tessera.Node.Clustering;

/// <summary>
/// Tracks which of the other nodes answer this one's pings. Akka's failure detector will not do: it says that some
/// member cannot reach another, but not which, and each member watches only a few others.
/// </summary>
internal sealed class FailureDetector
{
    /// <summary>For how long a process may be silent before it is given up, unless the user says otherwise.</summary>
    public static readonly TimeSpan DefaultTimeout = TimeSpan.FromSeconds(15);

    /// <summary>Of the nodes that answer, only this many are pinged at a time, in turns.</summary>
    private const int PingsAtOnce = 16;

    private static readonly TimeSpan LongestAnswer = TimeSpan.FromSeconds(1);

    /// <summary>For each node, when its answer is overdue, or null while none is awaited.</summary>
    private Dictionary<int, TimeSpan?> due = [];
    private int turn;

    /// <summary>Returns the nodes to ping now.</summary>
    public int[] NextPings(IEnumerable<int> others, TimeSpan now)
    {
        // A node that has never answered is overdue at once.
        due = others.ToDictionary(node => node, node => due.GetValueOrDefault(node, now));
        int[] answering = [.. due.Keys.Where(node => due[node] is null).Order()];
        for (int i = 0; i < Math.Min(PingsAtOnce, answering.Length); i++)
            due[answering[turn = (turn + 1) % answering.Length]] = now + LongestAnswer;
        return [.. due.Keys.Where(node => due[node] is not null)];
    }

    public void NoteAnswer(int node) => due[node] = null;

    public int[] Unreachable(TimeSpan now) => [.. due.Keys.Where(node => due[node] <= now)];
}
