using Tessera.Coordinator;
using Tessera.Coordinator.Errands;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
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
    private readonly HashSet<int> leaving = [];
    private readonly RoundTrips trips = new();
    private readonly Dictionary<Peer, Entity> entities = [];
    private double now;
    private long order;
    private int lastNode;
    private Driver driver;
    private readonly Job job;

    public Simulation(Job job, int seed) => (this.job, random) = (job, new Random(seed));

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

    /// <summary>Lets all that is under way take its course.</summary>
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
            After(random.NextDouble() * (random.NextDouble() < FaultRate ? 15 : 0.05), () => Deliver(frame));
    }

    public void Offload(Func<Action> work) => Offload(work, () => true);

    public void After(double delay, Action action) => events.Enqueue(action, (now + delay, order++));

    public void RestartAnEntity()
    {
        if (entities.Count > 0 && entities.Remove(entities.Keys.ElementAt(random.Next(entities.Count)), out var entity))
            entity.Stop();
    }

    public void AddNode()
    {
        desks.Add(new Desk(new Blueprints(128), ThreadsOf(++lastNode))
        {
            Errands = Errand.Answer,
            Background = work => After(0.05 * random.NextDouble(), work),
        });
        nodes[lastNode] = (new EpochFence(), desks[^1]);
        Announce();
    }

    /// <summary>The coordinator gives the node up. Its tiles live on, and keep sending frames of their epoch.</summary>
    public void AbandonANode()
    {
        if (nodes.Count > 0)
            nodes.Remove(nodes.Keys.ElementAt(random.Next(nodes.Count)));
        Announce();
    }

    public void AskANodeToLeave()
    {
        if (nodes.Keys.Except(leaving).ToArray() is [_, ..] staying)
            leaving.Add(staying[random.Next(staying.Length)]);
        Announce();
    }

    /// <summary>All nodes are given up at once, and as many join.</summary>
    public void RestartAll()
    {
        int count = nodes.Count;
        nodes.Clear();
        for (int i = 0; i < count; i++)
            AddNode();
    }

    private static int ThreadsOf(int node) => 1 + node % 2;

    private void Announce() => driver.NodesChanged([.. nodes.Keys.Order().Select(id => new NodeOffer(id, ThreadsOf(id), NodeMemory, 128) { IsLeaving = leaving.Contains(id) })]);

    /// <summary>Its process ends, and its tiles with it.</summary>
    private void Remove(int node) => After(0, () =>
    {
        foreach (var peer in entities.Keys.Where(peer => peer.Node == node).ToArray())
        {
            entities.Remove(peer, out var entity);
            entity.Stop();
        }

        if (nodes.Remove(node))
            Announce();
    });

    private void Step()
    {
        events.TryDequeue(out var next, out var when);
        Assert.True((now = when.Time) < LongestRun, "The job hangs.");
        next();
    }

    private void Offload(Func<Action> work, Func<bool> isAlive) => After(0.02 * random.NextDouble(), () =>
    {
        var sequel = work();
        After(0.02 * random.NextDouble(), () =>
        {
            if (isAlive())
                sequel();
        });
    });

    private void Tick()
    {
        driver.Tick();
        foreach (var entity in entities.Values)
            entity.Rules.Tick();
        After(TickLength, Tick);
    }

    private void Deliver(Frame frame)
    {
        var to = frame.Route.To;
        if (!Lets(frame))
            return;
        if (to == Peer.Coordinator)
            driver.Receive(frame);
        else if (entities.TryGetValue(to, out var entity))
            entity.Rules.Receive(frame);
        else if (nodes.TryGetValue(to.Node, out var node))
            (entities[to] = new Entity(this, node.Fence, node.Desk)).Rules.Receive(frame);
    }

    private sealed class Entity : IHost
    {
        private readonly Simulation world;
        private readonly Desk desk;
        private bool alive = true;

        public Entity(Simulation world, EpochFence fence, Desk desk)
        {
            (this.world, this.desk) = (world, desk);
            Rules = new TileEntity(world.random.NextInt64(), fence, this, desk);
        }

        public TileEntity Rules { get; }

        public void Transmit(Frame frame) => world.Transmit(frame);

        public RoundTrip TripTo(int node) => desk.Trips.To(node, () => world.now / TickLength);

        public void Offload(Func<Action> work) => world.Offload(work, () => alive);

        public void Stop()
        {
            alive = false;
            Rules.Dispose();
        }
    }
}
