using Tessera.Coordinator.Scheduling;
using Tessera.Node.Clustering;
using Tessera.Node.Workers;
using Tessera.Solvers;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Decides from the nodes' greetings which of them take part. It has no clock and sends nothing.</summary>
/// <remarks>
/// Akka's split brain resolver does not fit. It downs both ends of a broken link, and the coordinator too when a node
/// that woke from a pause accuses it. It also keeps a majority, whereas only the coordinator's side can go on.
/// </remarks>
/// <param name="awaitedNodes">How many nodes must be admitted before the cluster counts as formed.</param>
/// <param name="timeout">For how long a node may be silent, or fail to reach another.</param>
/// <param name="notice">Tells the user.</param>
internal sealed class Membership(int awaitedNodes, TimeSpan timeout, Action<string> notice)
{
    /// <summary>A node that has not greeted for this long, or for half the timeout, counts as silent.</summary>
    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(2);

    private readonly Dictionary<int, Member> members = [];
    private long arrivals;
    private bool hasChanged, hasFormed;

    private IEnumerable<Member> Admitted => members.Values.Where(member => member.IsAdmitted);

    /// <summary>
    /// For how long a link may be broken. It is a second less than the timeout, because a node reports another only a
    /// second after its last answer.
    /// </summary>
    private TimeSpan LongestCut => TimeSpan.FromSeconds(Math.Max(timeout.TotalSeconds - 1, Silence.TotalSeconds));

    public bool Knows(int node) => members.ContainsKey(node);

    /// <summary>The admitted nodes that have missed several greetings.</summary>
    public int[] Silent(TimeSpan now) =>
        [.. Admitted.Where(member => IsSilent(member, now)).Select(member => member.Id)];

    /// <summary>
    /// Records a greeting. A new node is admitted only once it reaches all admitted nodes, so one that cannot never
    /// causes a rollback.
    /// </summary>
    public void Hear(Hello hello, string address, TimeSpan now)
    {
        int id = hello.Resources.Id;
        if (!members.TryGetValue(id, out Member? member))
            members[id] = member = new Member(id, address, arrivals++) { Resources = hello.Resources, Heard = now };

        // If it was paused, that explains why the others could not reach it, and their reports are forgotten.
        foreach (Member other in IsSilent(member, now) ? members.Values : Enumerable.Empty<Member>())
            other.Unreachable.Remove(id);
        member.Unreachable = hello.Unreachable.ToDictionary(
            other => other, other => member.Unreachable.GetValueOrDefault(other, now));
        if (member.IsAdmitted && member.Resources != hello.Resources)
            Announce(member, "is leaving");
        (member.Heard, member.Resources) = (now, hello.Resources);
        if (member.IsAdmitted || CutsOf(member, now).Any())
            return;
        member.IsAdmitted = true;
        Announce(member, $"joined, with {Plural.Of(member.Resources.Threads, "thread")}");
    }

    /// <summary>Removes the nodes that must go, and returns them with the reason.</summary>
    public List<(int Node, string Why)> Review(TimeSpan now)
    {
        List<(int Node, string Why)> lost =
            [.. members.Values.Where(member => now - member.Heard > timeout)
                .Select(member => (member.Id, "does not answer"))];
        (Member From, Member To, TimeSpan Age)[] cuts =
            [.. members.Values.Where(member => !IsSilent(member, now)).SelectMany(member => CutsOf(member, now))];
        foreach ((Member newcomer, Member other, _) in cuts
            .Where(cut => !cut.From.IsAdmitted && cut.Age > LongestCut).DistinctBy(cut => cut.From))
        {
            notice($"The node at {newcomer.Address} cannot reach the one at {other.Address}, so it is not admitted.");
            lost.Add((newcomer.Id, $"cannot reach the node at {other.Address}"));
        }

        // Links often break together, so those that have been broken half as long are judged with the first.
        cuts = Array.FindAll(cuts, cut => cut.From.IsAdmitted && cut.Age > LongestCut / 2);
        if (cuts.Any(cut => cut.Age > LongestCut))
        {
            (int A, int B)[] links = Array.ConvertAll(cuts, cut => (cut.From.Id, cut.To.Id));
            foreach (int node in VertexCover.Of(links, node => members[node].Arrival))
            {
                (int a, int b) = links.First(link => link.A == node || link.B == node);
                lost.Add((node, $"cannot reach the node at {members[a == node ? b : a].Address}"));
            }
        }

        lost.ForEach(one => Remove(one.Node, one.Why));
        return lost;
    }

    public void Remove(int node, string why)
    {
        if (members.Remove(node, out Member? member) && member.IsAdmitted)
            Announce(member, why);
    }

    /// <summary>
    /// Returns the nodes if they have changed. Nodes often fail together, so it holds a change back while any node is
    /// silent, which spares an epoch that would fail at once.
    /// </summary>
    public NodeList? TakeChange(TimeSpan now)
    {
        if (!hasChanged || Silent(now).Length > 0)
            return null;
        Member[] admitted = [.. Admitted.OrderBy(member => member.Arrival)];
        (hasChanged, hasFormed) =
            (false, hasFormed || admitted.Count(member => !member.Resources.IsLeaving) >= awaitedNodes);
        return new NodeList(
            [.. admitted.Select(member => member.Resources)],
            admitted.ToDictionary(member => member.Id, member => member.Address),
            hasFormed);
    }

    private bool IsSilent(Member member, TimeSpan now) =>
        now - member.Heard > (timeout / 2 < Silence ? timeout / 2 : Silence);

    /// <summary>The links that a node reports as broken. It is not blamed for failing to reach a silent node.</summary>
    private IEnumerable<(Member From, Member To, TimeSpan Age)> CutsOf(Member member, TimeSpan now) =>
        member.Unreachable
            .Where(other => members.GetValueOrDefault(other.Key) is { IsAdmitted: true } known && !IsSilent(known, now))
            .Select(other => (member, members[other.Key], now - other.Value));

    private void Announce(Member member, string news)
    {
        hasChanged = true;
        notice($"The node at {member.Address} {news}.");
    }

    private sealed class Member(int id, string address, long arrival)
    {
        public int Id => id;

        public string Address => address;

        public long Arrival => arrival;

        public required NodeResources Resources { get; set; }

        public bool IsAdmitted { get; set; }

        public TimeSpan Heard { get; set; }

        /// <summary>For each node that it cannot reach, since when it has reported that.</summary>
        public Dictionary<int, TimeSpan> Unreachable { get; set; } = [];
    }
}
