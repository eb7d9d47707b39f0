using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>
/// The production rules of tiles and coordinator on one thread, with a made-up clock and a network that a seed controls.
/// The same seed gives the same events in the same order.
/// </summary>
internal sealed class Simulation : IHost, IDisposable
{
    private const double TickLength = 1, LongestRun = 20_000;
    private const int StallTicks = 200;

    private readonly Random random;
    private readonly PriorityQueue<Action, (double Time, long Order)> events = new();
    private readonly Dictionary<int, (EpochFence Fence, Desk Desk)> nodes = [];
    private readonly List<Desk> desks = [];
    private readonly RoundTrips trips = new();
    private readonly Dictionary<Peer, Entity> entities = [];
    private double now;
    private long order;
    private int lastNode;
    private Driver driver;
    private readonly Job job;

    public Simulation(Job job, int seed)
    {
        (this.job, random) = (job, new Random(seed));
        Members = new SimulatedMembers(() => now)
        {
            Changed = change => driver.NodesChanged(change.Nodes),
            Ended = (node, host) =>
            {
                // Its tiles live on until its process has noticed.
                nodes.Remove(node);
                After(SimulatedMembers.TimeoutTicks, () => Stop(node));
                After(SimulatedMembers.TimeoutTicks, () => AddNode(host));
            },
        };
    }

    public SimulatedMembers Members { get; }

    /// <summary>Called when a tile waits to read a checkpoint again.</summary>
    public Action BeforeRetry { get; set; } = () => { };

    public Recorder Recorder { get; } = new();

    /// <summary>The chance of each of: a frame is lost, is repeated, is delayed for many ticks.</summary>
    public double FaultRate { get; init; }

    public long NodeMemory { get; init; } = long.MaxValue;

    /// <summary>Sees each frame as it arrives, and may stop it.</summary>
    public Func<Frame, bool> Lets { get; set; } = _ => true;

    /// <summary>Changes with every event.</summary>
    public (double, long) Trace => (now, order);

    public IEnumerable<int> NodesWithTiles => entities.Keys.Where(peer => !peer.IsClerk).Select(peer => peer.Node).Distinct();

    public JobResult Run(int nodeCount)
    {
        using (this)
        {
            Start(nodeCount);
            return Solve(job);
        }
    }

    public void Start(int nodeCount)
    {
        driver = new Driver(nodeCount, Recorder, this, firstEpoch: 1, StallTicks) { Release = Remove };
        for (int i = 0; i < nodeCount; i++)
            AddNode();
        Tick();
    }

    public JobResult Solve(Job prepared)
    {
        var work = new TileWork(prepared, Recorder);
        Run(work);
        return work.Result;
    }

    public void Run(Undertaking undertaking)
    {
        driver.Undertake(undertaking);
        while (!undertaking.Completion.Task.IsCompleted)
            Step();
    }

    /// <summary>Lets all that is under way take its state.</summary>
    public void Idle(double ticks)
    {
        for (double end = now + ticks; now < end;)
            Step();
    }

    public void Dispose()
    {
        foreach (var entity in entities.Values)
            entity.Stop();
        desks.ForEach(desk => desk.Dispose());
    }

    public RoundTrip TripTo(int node) => trips.To(node, () => now / TickLength);

    public void Transmit(Frame frame)
    {
        int copies = random.NextDouble() < FaultRate ? 0 : random.NextDouble() < FaultRate ? 2 : 1;
        for (int i = 0; i < copies; i++)
            After(random.NextDouble() * (random.NextDouble() < FaultRate ? 15 : 0.05), () => WhenAwake(frame.Route.To.Node, () => Deliver(frame)));
    }

    public void Offload(Func<Action> work) => Offload(work, Peer.Coordinator.Node, () => true);

    public void After(double delay, Action action) => events.Enqueue(action, (now + delay, order++));

    public void RestartAnEntity()
    {
        if (entities.Count > 0)
            Restart(entities.Keys.ElementAt(random.Next(entities.Count)));
    }

    public void Restart(Peer peer)
    {
        if (entities.Remove(peer, out var entity))
            entity.Stop();
    }

    public void AddNode() => AddNode(host: lastNode + 1);

    /// <summary>The coordinator gives the node up. Its tiles live on, and keep sending frames of their epoch.</summary>
    public void AbandonANode()
    {
        if (Members.Nodes is not [_, ..] all)
            return;
        int node = all[random.Next(all.Length)];
        nodes.Remove(node);
        Members.Remove(node);
    }

    public void AskANodeToLeave()
    {
        if (Members.Staying is [_, ..] staying)
            Members.AskToLeave(staying[random.Next(staying.Length)]);
    }

    /// <summary>All nodes are given up at once, and as many join.</summary>
    public void RestartAll()
    {
        int[] old = Members.Nodes;
        nodes.Clear();
        Array.ForEach(old, _ => AddNode());
        Members.Remove(old);
    }

    private void AddNode(int host)
    {
        int node = ++lastNode, threads = 1 + node % 2;
        desks.Add(new Desk(new Blueprints(128), threads)
        {
            Errands = Errand.Answer,
            Background = work => After(0.05 * random.NextDouble(), work),
            Pause = _ => BeforeRetry(),
        });
        nodes[node] = (new EpochFence(), desks[^1]);
        Members.Add(new NodeResources(node, threads, NodeMemory, 128), host);
    }

    private void Remove(int node) => After(0, () =>
    {
        Stop(node);
        nodes.Remove(node);
        Members.Remove(node);
    });

    /// <summary>Its process ends, and its tiles with it.</summary>
    private void Stop(int node)
    {
        foreach (var peer in entities.Keys.Where(peer => peer.Node == node).ToArray())
        {
            entities.Remove(peer, out var entity);
            entity.Stop();
        }
    }

    private void WhenAwake(int node, Action action)
    {
        if (Members.TicksAsleep(node) is > 0 and var ticks)
            After(ticks + 1e-9, () => WhenAwake(node, action));
        else
            action();
    }

    private void Step()
    {
        events.TryDequeue(out var next, out var when);
        Assert.True((now = when.Time) < LongestRun, "The job hangs.");
        next();
    }

    private void Offload(Func<Action> work, int node, Func<bool> isAlive) => After(0.02 * random.NextDouble(), () => WhenAwake(node, () =>
    {
        var sequel = work();
        After(0.02 * random.NextDouble(), () => WhenAwake(node, () =>
        {
            if (isAlive())
                sequel();
        }));
    }));

    private void Tick()
    {
        Members.Pulse();
        driver.Tick();
        foreach (var (_, entity) in entities.Where(pair => Members.TicksAsleep(pair.Key.Node) == 0))
            entity.Rules.Tick();
        After(TickLength, Tick);
    }

    private void Deliver(Frame frame)
    {
        var to = frame.Route.To;
        if (!Members.Connects(frame.Route.From.Node, to.Node) || !Lets(frame))
            return;
        if (to == Peer.Coordinator)
            driver.Receive(frame);
        else if (entities.TryGetValue(to, out var entity))
            entity.Rules.Receive(frame);
        else if (nodes.TryGetValue(to.Node, out var node))
            (entities[to] = new Entity(this, to.Node, node.Fence, node.Desk)).Rules.Receive(frame);
    }

    private sealed class Entity : IHost
    {
        private readonly Simulation world;
        private readonly Desk desk;
        private readonly int own;
        private bool alive = true;

        public Entity(Simulation world, int node, EpochFence fence, Desk desk)
        {
            (this.world, own, this.desk) = (world, node, desk);
            Rules = new TileEntity(world.random.NextInt64(), fence, this, desk);
        }

        public TileEntity Rules { get; }

        public void Transmit(Frame frame) => world.Transmit(frame);

        public RoundTrip TripTo(int node) => desk.Trips.To(node, () => world.now / TickLength);

        public void Offload(Func<Action> work) => world.Offload(work, own, () => alive);

        public void Stop()
        {
            alive = false;
            Rules.Dispose();
        }
    }
}
