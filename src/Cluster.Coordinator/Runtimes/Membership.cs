using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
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
    /// <summary>A newcomer must reach this many admitted nodes, besides those that have been in a cut.</summary>
    private const int ProbesOfNewcomer = 4;

    /// <summary>A node pings one other with each greeting, in turns, and this many while one does not answer.</summary>
    private const int ProbesAfterMiss = 4;

    private const int MostRememberedCuts = 16;

    /// <summary>A node that has not greeted for this long, or for half the timeout, counts as silent.</summary>
    private static readonly TimeSpan Silence = TimeSpan.FromSeconds(4);

    private readonly Dictionary<int, Member> members = [];

    /// <summary>The admitted nodes, oldest first.</summary>
    private readonly List<Member> admitted = [];

    /// <summary>The nodes that stayed when another could not reach them. That other one will try to return.</summary>
    private readonly List<Member> survivorsOfCuts = [];
    private long arrivals;
    private bool hasChanged, hasFormed;

    /// <summary>For how long a ping may go unanswered. A cut may have begun one greeting before the ping.</summary>
    private TimeSpan LongestCut =>
        TimeSpan.FromSeconds(Math.Max((timeout - Hello.IntervalFor(timeout)).TotalSeconds, 2));

    public bool Knows(int node) => members.ContainsKey(node);

    public bool IsAdmitted(int node) => members.GetValueOrDefault(node)?.IsAdmitted == true;

    /// <summary>The nodes that this one is to ping.</summary>
    public NodeAddress[] ProbesOf(int node) => members.TryGetValue(node, out Member? member)
        ? [.. member.Awaited.Keys.Where(other => other.IsAdmitted)
            .Select(other => new NodeAddress(other.Id, other.Address))]
        : [];

    public NodeHealth[] Health(TimeSpan now) =>
        [.. admitted.Select(member => new NodeHealth(member.Id, IsSilent(member, now), member.Latest.ResidentBytes))];

    /// <summary>
    /// Records a greeting, and chooses whom the node pings next. Their number does not grow with the cluster. A new
    /// node is admitted only once it has reached those that it was given.
    /// </summary>
    public void Hear(Hello hello, string address, TimeSpan now)
    {
        int id = hello.Resources.Id;
        if (!members.TryGetValue(id, out Member? member))
            members[id] = member = new Member(id, address, arrivals++) { Latest = hello, Heard = now };
        if (IsSilent(member, now))
            ForgivePause(member, now);
        foreach (Member other in member.Awaited.Keys.Where(one => !one.IsAdmitted || hello.Reached.Contains(one.Id)))
            member.Awaited.Remove(other);
        if (member.IsAdmitted && member.Resources != hello.Resources)
            Announce(member, "is leaving");

        // The first stages need no shard region, so they overlap Akka's gossip. A running job must not wait for that.
        bool hasBecomeReady = !member.IsReady && (hello.IsReady || !hasFormed);
        (member.Heard, member.Latest, member.IsReady) = (now, hello, member.IsReady || hasBecomeReady);
        if (member.IsAdmitted)
        {
            int inTurn = CutsOf(member, now).Any() ? ProbesAfterMiss : 1;
            Probe(member, inTurn, hello.Suspects.Select(members.GetValueOrDefault), now);
            return;
        }

        if (hasBecomeReady)
            Probe(member, ProbesOfNewcomer, survivorsOfCuts, now);
        if (!member.IsReady || CutsOf(member, now).Any())
            return;
        member.IsAdmitted = true;
        admitted.Insert(admitted.FindLastIndex(other => other.Arrival < member.Arrival) + 1, member);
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
        foreach ((Member from, Member to, _) in cuts.Where(cut => cut.From.IsAdmitted != cut.To.IsAdmitted))
            survivorsOfCuts.Add(from.IsAdmitted ? from : to);
        survivorsOfCuts.RemoveRange(0, Math.Max(0, survivorsOfCuts.Count - MostRememberedCuts));
        return lost;
    }

    public void Remove(int node, string why)
    {
        if (!members.Remove(node, out Member? member) || !admitted.Remove(member))
            return;
        member.IsAdmitted = false;
        Announce(member, why);
    }

    /// <summary>
    /// Returns the nodes if they have changed. Nodes often fail together, so it holds a change back while any node is
    /// silent, which spares an epoch that would fail at once.
    /// </summary>
    public NodeList? TakeChange(TimeSpan now)
    {
        if (!hasChanged || admitted.Exists(member => IsSilent(member, now)))
            return null;
        (hasChanged, hasFormed) =
            (false, hasFormed || admitted.Count(member => !member.Resources.IsLeaving) >= awaitedNodes);
        return new NodeList(
            [.. admitted.Select(member => member.Resources)],
            admitted.ToDictionary(member => member.Id, member => member.Address),
            hasFormed);
    }

    private bool IsSilent(Member member, TimeSpan now) =>
        now - member.Heard > (timeout / 2 < Silence ? timeout / 2 : Silence);

    /// <summary>The pings that a node has had no answer to. It is not blamed for a silent node.</summary>
    private IEnumerable<(Member From, Member To, TimeSpan Age)> CutsOf(Member member, TimeSpan now) => member.Awaited
        .Where(ping => ping.Key.IsAdmitted && !IsSilent(ping.Key, now))
        .Select(ping => (member, ping.Key, now - ping.Value));

    /// <summary>Has a node ping the named nodes, and the next few admitted ones in its turn.</summary>
    private void Probe(Member member, int inTurn, IEnumerable<Member?> named, TimeSpan now)
    {
        int turns = Math.Min(inTurn, admitted.Count);
        IEnumerable<Member> next =
            Enumerable.Range(0, turns).Select(i => admitted[(int)((member.Turn + i) % admitted.Count)]);
        foreach (Member? other in named.Concat(next))
        {
            if (other is { IsAdmitted: true } && other != member)
                member.Awaited.TryAdd(other, now);
        }

        member.Turn += turns;
    }

    /// <summary>A pause explains why a node's pings and those to it had no answer, so they count from now.</summary>
    private void ForgivePause(Member paused, TimeSpan now)
    {
        paused.Awaited = paused.Awaited.ToDictionary(ping => ping.Key, _ => now);
        foreach (Member other in members.Values.Where(other => other.Awaited.ContainsKey(paused)))
            other.Awaited[paused] = now;
    }

    private void Announce(Member member, string news)
    {
        hasChanged = true;
        notice($"The node at {member.Address} {news}.");
    }

    private sealed class Member(int id, string address, long arrival)
    {
        public int Id => id;

        public string Address => address;

        public long Arrival { get; } = arrival;

        public required Hello Latest { get; set; }

        public NodeResources Resources => Latest.Resources;

        public bool IsReady { get; set; }

        public bool IsAdmitted { get; set; }

        public TimeSpan Heard { get; set; }

        /// <summary>
        /// Its place in the turns of pings. Each node begins at its own, so that none is pinged by all.
        /// </summary>
        public long Turn { get; set; } = arrival + 1;

        /// <summary>For each node that it is to ping, since when it has been waiting for an answer.</summary>
        public Dictionary<Member, TimeSpan> Awaited { get; set; } = [];
    }
}
