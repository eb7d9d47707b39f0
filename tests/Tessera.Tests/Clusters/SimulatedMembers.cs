using Tessera.Coordinator.Runtimes;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Tests.Clusters;

/// <summary>
/// The production rules of membership, between hosts whose links can be cut and whose processes can be paused.
/// Times are in ticks, of a quarter of a second. Host 0 is the coordinator's.
/// </summary>
internal sealed class SimulatedMembers
{
    public const int TimeoutTicks = 20;

    private static readonly TimeSpan Tick = TimeSpan.FromSeconds(0.25), Timeout = TimeoutTicks * Tick;

    private readonly Func<double> now;
    private readonly Membership membership;
    private readonly AwakeClock clock;
    private readonly Dictionary<int, Agent> agents = [];
    private readonly Dictionary<int, int> hosts = new() { [Peer.CoordinatorNode] = 0 };
    private readonly Dictionary<(int From, int To), double> cutUntil = [];
    private readonly Dictionary<int, double> pausedUntil = [];
    private double suspended;

    public SimulatedMembers(Func<double> now, int awaitedNodes = 1)
    {
        this.now = now;
        (membership, clock) = (new Membership(awaitedNodes, Timeout, Notices.Add), NewClock());
    }

    public List<string> Notices { get; } = [];

    public Action<NodeList> Changed { get; init; } = _ => { };

    /// <summary>A node has been given up, or has given the job up. Its host is free to join again.</summary>
    public Action<int, int> Ended { get; init; } = (_, _) => { };

    public int[] Nodes => [.. agents.Keys.Order()];

    public int[] Staying => Array.FindAll(Nodes, node => !agents[node].Resources.IsLeaving);

    public int HostOf(int node) => hosts[node];

    public void Add(NodeResources resources, int host)
    {
        (hosts[resources.Id], agents[resources.Id]) = (host, new Agent(NewClock()) { Resources = resources });
        Greet(resources.Id);
        Announce();
    }

    public void AskToLeave(int node)
    {
        agents[node].Resources = agents[node].Resources with { IsLeaving = true };
        Greet(node);
        Announce();
    }

    public void Remove(params int[] nodes)
    {
        foreach (int node in nodes.Where(agents.Remove))
            membership.Remove(node, "has left");
        Announce();
    }

    /// <summary>In one direction, between two hosts.</summary>
    public void Cut(int from, int to, double ticks) => cutUntil[(from, to)] = now() + ticks;

    public void Pause(int node, double ticks) => pausedUntil[node] = now() + ticks;

    /// <summary>All processes stand still, and only their clocks go on.</summary>
    public void Suspend(double ticks) => suspended += ticks;

    public double TicksAsleep(int node) => Math.Max(0, pausedUntil.GetValueOrDefault(node) - now());

    public bool Connects(int from, int to) => cutUntil.GetValueOrDefault((hosts[from], hosts[to])) <= now();

    public void Pulse()
    {
        // The coordinator may be the first to wake.
        foreach ((int node, _) in membership.Review(clock.Read()))
            End(node);
        foreach (int node in Nodes.Where(node => TicksAsleep(node) == 0))
            Greet(node);
        Announce();
    }

    private AwakeClock NewClock() => new(() => (now() + suspended) * Tick);

    private void Announce()
    {
        if (membership.TakeChange(clock.Read()) is { } change)
            Changed(change);
    }

    private void End(int node)
    {
        // One that has given the job up is given up in turn, and comes back once.
        if (agents.Remove(node))
            Ended(node, hosts[node]);
    }

    private void Greet(int node)
    {
        (var agent, int coordinator) = (agents[node], Peer.CoordinatorNode);
        var time = agent.Clock.Read();
        if (time - (agent.Welcomed ?? TimeSpan.Zero) > Timeout)
        {
            if (Connects(node, coordinator))
                membership.Remove(node, "has left");
            End(node);
            return;
        }

        foreach (int other in agent.Detector.NextPings(Nodes.Except([node]), time))
        {
            if (Connects(node, other) && Connects(other, node) && TicksAsleep(other) == 0)
                agent.Detector.NoteAnswer(other);
        }

        if (!Connects(node, coordinator))
            return;
        if (Connects(coordinator, node))
            agent.Welcomed = time;
        if (agent.Welcomed is not null)
            membership.Hear(
                new Hello("", agent.Resources, true, agent.Detector.Unreachable(time)), $"{hosts[node]}", clock.Read());
    }

    private sealed record Agent(AwakeClock Clock)
    {
        public FailureDetector Detector { get; } = new();

        public NodeResources Resources { get; set; }

        public TimeSpan? Welcomed { get; set; }
    }
}
