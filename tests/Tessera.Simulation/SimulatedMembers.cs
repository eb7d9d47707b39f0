using Tessera.Coordinator.Runtimes;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Simulation;

/// <summary>
/// The production rules of membership, between hosts whose links can be cut and whose processes can be paused.
/// Greetings and pings take no time. Host 0 is the coordinator's.
/// </summary>
internal sealed class SimulatedMembers
{
    /// <summary>
    /// The first greeting is answered, the second gets the nodes to ping, and the third reports on them.
    /// </summary>
    private const int GreetingsToJoin = 3;

    private readonly Timing timing;
    private readonly Membership membership;
    private readonly AwakeClock clock;
    private readonly Dictionary<int, Agent> agents = [];
    private readonly Dictionary<int, int> hosts = new() { [Peer.CoordinatorNode] = 0 };
    private readonly Dictionary<(int From, int To), double> cutUntil = [];
    private readonly Dictionary<int, double> pausedUntil = [];
    private double suspended;

    public SimulatedMembers(Timing timing, int awaitedNodes = 1)
    {
        this.timing = timing;
        (membership, clock) = (new Membership(awaitedNodes, timing.FailureTimeout, Notices.Add), NewClock());
    }

    public List<string> Notices { get; } = [];

    public Action<NodeList> Changed { get; init; } = _ => { };

    /// <summary>A node has been given up, or has given the job up. Its host is free to join again.</summary>
    public Action<int, int> Ended { get; init; } = (_, _) => { };

    /// <summary>Gives the nodes to which a node has had to send a packet again.</summary>
    public Func<int, int[]> SuspectsOf { get; init; } = _ => [];

    public int[] Nodes => [.. agents.Keys.Order()];

    public int[] Staying => Array.FindAll(Nodes, node => !agents[node].Resources.IsLeaving);

    public int HostOf(int node) => hosts[node];

    public void Add(NodeResources resources, int host)
    {
        (hosts[resources.Id], agents[resources.Id]) = (host, new Agent(NewClock()) { Resources = resources });
        for (int i = 0; i < GreetingsToJoin; i++)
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

    /// <summary>The node's process ends, and the coordinator has to find that out.</summary>
    public void Silence(int node) => agents.Remove(node);

    /// <summary>In one direction, between two hosts.</summary>
    public void Cut(int from, int to, double ticks) => cutUntil[(from, to)] = timing.Now + ticks;

    public void Pause(int node, double ticks) => pausedUntil[node] = timing.Now + ticks;

    /// <summary>All processes stand still, and only their clocks go on.</summary>
    public void Suspend(double ticks) => suspended += ticks;

    public double TicksAsleep(int node) => Math.Max(0, pausedUntil.GetValueOrDefault(node) - timing.Now);

    public bool Connects(int from, int to) => cutUntil.GetValueOrDefault((hosts[from], hosts[to])) <= timing.Now;

    public void Pulse()
    {
        // The coordinator may be the first to wake.
        foreach ((int node, _) in OnCoordinator(() => membership.Review(clock.Read())))
            End(node);
        foreach (int node in Nodes.Where(node => TicksAsleep(node) == 0))
        {
            if (Hello.IsDue(agents[node].Clock.Read() - agents[node].Greeted, timing.FailureTimeout))
                Greet(node);
        }

        Announce();
    }

    private AwakeClock NewClock() => new(() => (timing.Now + suspended) * timing.Tick);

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

    private TResult OnCoordinator<TResult>(Func<TResult> step)
    {
        timing.NoteCoordinator(runs: true);
        TResult result = step();
        timing.NoteCoordinator(runs: false);
        return result;
    }

    /// <summary>Does what a <see cref="NodeAgent"/> and the <see cref="MembershipActor"/> do with a greeting.</summary>
    private void Greet(int node)
    {
        (Agent agent, int coordinator) = (agents[node], Peer.CoordinatorNode);
        agent.Greeted = agent.Clock.Read();
        if (agent.Greeted - agent.Heard > timing.FailureTimeout)
        {
            if (Connects(node, coordinator))
                membership.Remove(node, "has left");
            End(node);
            return;
        }

        (int[]? reached, agent.Reached) = (agent.Reached, null);
        if (!Connects(node, coordinator))
            return;
        var hello =
            new Hello("", agent.Resources) { IsReady = true, Reached = reached ?? [], Suspects = SuspectsOf(node) };
        NodeAddress[] probes = OnCoordinator(() =>
        {
            if (reached is not null)
                membership.Hear(hello, $"{hosts[node]}", clock.Read());
            return membership.ProbesOf(node);
        });
        timing.NoteGreeting(node, probes.Length);
        if (!Connects(coordinator, node))
            return;
        bool Answers(int other) =>
            agents.ContainsKey(other) && Connects(node, other) && Connects(other, node) && TicksAsleep(other) == 0;
        (agent.Heard, agent.Reached) = (agent.Greeted, [.. probes.Select(other => other.Node).Where(Answers)]);
    }

    private sealed record Agent(AwakeClock Clock)
    {
        public required NodeResources Resources { get; set; }

        public TimeSpan Greeted { get; set; }

        public TimeSpan Heard { get; set; }

        /// <summary>The nodes that have answered its pings, or null if its last greeting had no answer.</summary>
        public int[]? Reached { get; set; }
    }
}
