using Tessera.Coordinator;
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
internal sealed class Simulation : IHost
{
    private const double TickLength = 1, LongestRun = 20_000;
    private const int StallTicks = 200;

    private readonly Random random;
    private readonly PriorityQueue<Action, (double Time, long Order)> events = new();
    private readonly Dictionary<int, EpochFence> nodes = [];
    private readonly Dictionary<Peer, Entity> entities = [];
    private readonly Blueprints blueprints = new(128);
    private double now;
    private long order;
    private int lastNode;
    private JobResult result;

    public Simulation(Job job, int seed)
    {
        random = new Random(seed);
        Driver = new JobDriver(job, Recorder, this, firstEpoch: 1, StallTicks, finished => result = finished);
    }

    public JobDriver Driver { get; }

    public Recorder Recorder { get; } = new();

    /// <summary>The chance of each of: a frame is lost, is repeated, is delayed for many ticks.</summary>
    public double FaultRate { get; init; }

    public long NodeMemory { get; init; } = long.MaxValue;

    /// <summary>Sees each frame as it arrives, and may stop it.</summary>
    public Func<Frame, bool> Lets { get; set; } = _ => true;

    /// <summary>Changes with every event.</summary>
    public (double, long) Trace => (now, order);

    public IEnumerable<int> NodesWithTiles => entities.Keys.Select(peer => peer.Node).Distinct();

    public JobResult Run(int nodeCount)
    {
        for (int i = 0; i < nodeCount; i++)
            nodes[++lastNode] = new EpochFence();
        Announce();
        Tick();
        try
        {
            while (result is null && events.TryDequeue(out var next, out var when))
            {
                Assert.True((now = when.Time) < LongestRun, "The job hangs.");
                next();
            }
            return result;
        }
        finally
        {
            foreach (var entity in entities.Values)
                entity.Stop();
        }
    }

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
        nodes[++lastNode] = new EpochFence();
        Announce();
    }

    /// <summary>The coordinator gives the node up. Its tiles live on, and keep sending frames of their epoch.</summary>
    public void AbandonANode()
    {
        if (nodes.Count > 0)
            nodes.Remove(nodes.Keys.ElementAt(random.Next(nodes.Count)));
        Announce();
    }

    private void Announce() => Driver.NodesChanged([.. nodes.Keys.Order().Select(id => new NodeOffer(id, 1 + id % 2, NodeMemory, 128))]);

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
        Driver.Tick();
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
            Driver.Receive(frame);
        else if (entities.TryGetValue(to, out var entity))
            entity.Rules.Receive(frame);
        else if (nodes.TryGetValue(to.Node, out var fence))
            (entities[to] = new Entity(this, fence)).Rules.Receive(frame);
    }

    private sealed class Entity : IHost
    {
        private readonly Simulation world;
        private bool alive = true;

        public Entity(Simulation world, EpochFence fence)
        {
            this.world = world;
            Rules = new TileEntity(world.random.NextInt64(), fence, this, world.blueprints);
        }

        public TileEntity Rules { get; }

        public void Transmit(Frame frame) => world.Transmit(frame);

        public void Offload(Func<Action> work) => world.Offload(work, () => alive);

        public void Stop()
        {
            alive = false;
            Rules.Dispose();
        }
    }
}
