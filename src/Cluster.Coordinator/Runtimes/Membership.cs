using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// Who takes part in a job, judged by the nodes' greetings. It holds no clock and sends nothing.
/// </summary>
/// <remarks>
/// Akka's split brain resolver does not fit. It downs both ends of a broken link, and the coordinator too when a node that
/// woke from a pause accuses it; and it keeps a majority, where the only side that can go on is the coordinator's.
/// </remarks>
/// <param name="timeout">How long a node may be silent, or fail to reach another.</param>
/// <param name="notice">Tells the user.</param>
internal sealed class Membership(TimeSpan timeout, Action<string> notice)
{
    private static readonly TimeSpan Moment = TimeSpan.FromSeconds(2);

    private readonly Dictionary<int, Seat> seats = [];
    private long arrivals;
    private bool changed;

    public int Count => Admitted.Count();

    private IEnumerable<Seat> Admitted => seats.Values.Where(seat => seat.IsAdmitted);

    /// <summary>A node reports another a second after its last answer.</summary>
    private TimeSpan LongestCut => timeout - Moment / 2 > Moment ? timeout - Moment / 2 : Moment;

    public bool Knows(int node) => seats.ContainsKey(node);

    /// <summary>The admitted nodes that have missed several greetings.</summary>
    public int[] Silent(TimeSpan now) => [.. Admitted.Where(seat => IsSilent(seat, now)).Select(seat => seat.Offer.Id)];

    /// <summary>A newcomer is admitted once it reaches all who are, so one that cannot never costs the job a rollback.</summary>
    public void Hear(Hello hello, string name, TimeSpan now)
    {
        int id = hello.Offer.Id;
        if (!seats.TryGetValue(id, out Seat? seat))
            seats[id] = seat = new Seat(name, arrivals++) { Offer = hello.Offer, Heard = now };

        // What was said of it while it slept has been explained.
        foreach (Seat other in IsSilent(seat, now) ? seats.Values : Enumerable.Empty<Seat>())
            other.Unheard.Remove(id);
        (seat.Heard, seat.Unheard) = (now, hello.Unheard.ToDictionary(other => other, other => seat.Unheard.GetValueOrDefault(other, now)));
        if (seat.IsAdmitted && seat.Offer != hello.Offer)
            Announce(seat, "is leaving");
        seat.Offer = hello.Offer;
        if (seat.IsAdmitted || CutsOf(seat, now).Any())
            return;
        seat.IsAdmitted = true;
        Announce(seat, $"joined, with {seat.Offer.Threads} {(seat.Offer.Threads == 1 ? "thread" : "threads")}");
    }

    /// <summary>Removes the nodes that must go, and gives them with the reason.</summary>
    public List<(int Node, string Why)> Review(TimeSpan now)
    {
        List<(int Node, string Why)> given = [.. seats.Where(seat => now - seat.Value.Heard > timeout).Select(seat => (seat.Key, "does not answer"))];
        (Seat From, Seat To, TimeSpan Age)[] cuts = [.. seats.Values.Where(seat => !IsSilent(seat, now)).SelectMany(seat => CutsOf(seat, now))];
        foreach ((Seat newcomer, Seat other, _) in cuts.Where(cut => !cut.From.IsAdmitted && cut.Age > LongestCut).DistinctBy(cut => cut.From))
        {
            notice($"The node at {newcomer.Name} cannot reach the one at {other.Name}, so it is not admitted.");
            given.Add((newcomer.Offer.Id, $"cannot reach the node at {other.Name}"));
        }

        // Links often break together, so those that are half as old are judged with the first.
        cuts = Array.FindAll(cuts, cut => cut.From.IsAdmitted && cut.Age > LongestCut / 2);
        if (cuts.Any(cut => cut.Age > LongestCut))
        {
            (int A, int B)[] links = Array.ConvertAll(cuts, cut => (cut.From.Offer.Id, cut.To.Offer.Id));
            foreach (int node in VertexCover.Of(links, node => seats[node].Arrival))
            {
                (int a, int b) = links.First(link => link.A == node || link.B == node);
                given.Add((node, $"cannot reach the node at {seats[a == node ? b : a].Name}"));
            }
        }

        given.ForEach(one => Remove(one.Node, one.Why));
        return given;
    }

    public void Remove(int node, string why)
    {
        if (seats.Remove(node, out Seat? seat) && seat.IsAdmitted)
            Announce(seat, why);
    }

    /// <summary>Nodes often fail together. Waiting until none is silent spares an epoch that would fail at once.</summary>
    public NodesChanged? TakeChange(TimeSpan now)
    {
        if (!changed || Silent(now).Length > 0)
            return null;
        changed = false;
        Seat[] admitted = [.. Admitted.OrderBy(seat => seat.Arrival)];
        return new NodesChanged([.. admitted.Select(seat => seat.Offer)], admitted.ToDictionary(seat => seat.Offer.Id, seat => seat.Name));
    }

    private bool IsSilent(Seat seat, TimeSpan now) => now - seat.Heard > (timeout / 2 < Moment ? timeout / 2 : Moment);

    /// <summary>A silent node is nobody else's fault.</summary>
    private IEnumerable<(Seat From, Seat To, TimeSpan Age)> CutsOf(Seat seat, TimeSpan now) => seat.Unheard
        .Where(other => seats.GetValueOrDefault(other.Key) is { IsAdmitted: true } known && !IsSilent(known, now))
        .Select(other => (seat, seats[other.Key], now - other.Value));

    private void Announce(Seat seat, string news)
    {
        changed = true;
        notice($"The node at {seat.Name} {news}.");
    }

    private sealed class Seat(string name, long arrival)
    {
        public string Name => name;

        public long Arrival => arrival;

        public NodeOffer Offer { get; set; }

        public bool IsAdmitted { get; set; }

        public TimeSpan Heard { get; set; }

        /// <summary>By node, since when it has been reported.</summary>
        public Dictionary<int, TimeSpan> Unheard { get; set; } = [];
    }
}
