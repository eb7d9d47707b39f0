using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Jobs;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Entities;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>
/// The production scheduler, executors and tiles on one thread, with a made-up clock and a network that a seed
/// controls. The same seed gives the same events in the same order. Only Akka itself is imitated.
/// </summary>
internal sealed class Simulation : ISchedulerHost, IDisposable
{
    private const double TickLength = 1, LongestRun = 20_000;
    private const int StallTicks = 200, Job = 1;

    private readonly Random random;
    private readonly PriorityQueue<Action, (double Time, long Order)> events = new();
    private readonly Dictionary<int, Worker> workers = [];
    private readonly HashSet<int> admitted = [];
    private readonly Dictionary<(int Node, string Id), Actor> actors = [];

    /// <summary>
    /// Where Akka has each shard, and the frames that it holds back for those which it is handing off.
    /// </summary>
    private readonly Dictionary<int, int> shards = [];
    private readonly Dictionary<int, List<Frame>> handingOff = [];
    private NodeList published = NodeList.Empty;
    private ITileFiles shared;
    private double now;
    private long order;
    private bool isDisposed;

    public Simulation(int seed, int nodes)
    {
        (random, NodesAtStart) = (new Random(seed), nodes);
        var own = NewWorker(new(Peer.CoordinatorNode, 1, long.MaxValue, 128));
        Scheduler = new Scheduler(Job, this, own, Recorder, default)
        {
            StallTicks = StallTicks,
        };
        Members = new SimulatedMembers(() => now, nodes)
        {
            Changed = change => Scheduler.NodesChanged(published = change),
            Ended = (node, host) =>
            {
                // Its tiles live on until its process has noticed.
                admitted.Remove(node);
                After(SimulatedMembers.TimeoutTicks, () => Stop(node));
                After(SimulatedMembers.TimeoutTicks, () => AddNode(host));
            },
        };
    }

    public Scheduler Scheduler { get; }

    public SimulatedMembers Members { get; }

    /// <summary>Called when a tile waits to read a checkpoint again.</summary>
    public Action BeforeRetry { get; set; } = () => { };

    public Recorder Recorder { get; } = new();

    /// <summary>The chance of each of: a frame is lost, is repeated, is delayed for many ticks.</summary>
    public double FaultRate { get; init; }

    public long NodeMemory { get; init; } = long.MaxValue;

    /// <summary>Sees each frame between two processes as it arrives, and may stop it.</summary>
    public Func<Frame, bool> Lets { get; set; } = _ => true;

    /// <summary>The latest checkpoint of a whole job, as of its last round.</summary>
    public Checkpoint Checkpoint { get; private set; }

    /// <summary>Changes with every event.</summary>
    public (double, long) Trace => (now, order);

    private int NodesAtStart { get; }

    /// <summary>Whether the frame is the last packet of a message of this type.</summary>
    public static bool Carries<TMessage>(Frame frame) =>
        frame is Packet { IsLast: true } packet && packet.Kind == Message.KindOf(typeof(TMessage));

    /// <summary>The message of a frame, if it is of this type. It must fit in one packet.</summary>
    public static TMessage Read<TMessage>(Frame frame) where TMessage : Message =>
        Carries<TMessage>(frame) && frame is Packet packet ? (TMessage)Message.Decode(packet.Kind, [packet.Bytes])
            : null;

    /// <summary>Runs a whole job on files, with all the stages of its recipe.</summary>
    public JobResult Run(JobSpec spec) => Run(() =>
    {
        using var execution = new Execution(spec, Scheduler) { AfterRound = latest => Checkpoint = latest };
        return execution.Run();
    });

    public Solved Run(Setup setup, CheckpointStore checkpoints = null) => Run(() => setup.Iterate(
        Scheduler,
        files =>
        {
            shared = files;
            foreach (var worker in workers.Values)
                worker.Share(Job, files);
        },
        checkpoints));

    public void Dispose()
    {
        isDisposed = true;
        Array.ForEach([.. workers.Keys], Stop);
    }

    public void WaitForEvent()
    {
        events.TryDequeue(out var next, out var when);
        Assert.True((now = when.Time) < LongestRun, "The job hangs.");
        next();
    }

    public void CatchUp()
    {
    }

    public RoundTrip TripTo(int node) => Scheduler.Own.Trips.To(node, () => now / TickLength);

    public void Transmit(Frame frame)
    {
        if (frame is LocalFrame)
        {
            After(0, () => Deliver(frame));
            return;
        }

        int copies = random.NextDouble() < FaultRate ? 0 : random.NextDouble() < FaultRate ? 2 : 1;
        for (int i = 0; i < copies; i++)
        {
            double delay = random.NextDouble() * (random.NextDouble() < FaultRate ? 15 : 0.05);
            After(delay, () => WhenAwake(frame.Route.To.Node, () =>
            {
                if (Members.Connects(frame.Route.From.Node, frame.Route.To.Node) && Lets(frame))
                    Deliver(frame);
            }));
        }
    }

    public void Post(Action action) => After(0, action);

    public void Offload(Func<Action> work) => Offload(work, Peer.CoordinatorNode, Post);

    public void After(double delay, Action action) => events.Enqueue(action, (now + delay, order++));

    public void RestartAnEntity()
    {
        if (actors.Count > 0)
            actors.Values.ElementAt(random.Next(actors.Count)).Stop();
    }

    public void Restart(Route route) => actors.GetValueOrDefault((route.To.Node, EntityActor.IdOf(route)))?.Stop();

    public void AddNode() => AddNode(host: workers.Count);

    /// <summary>The coordinator gives the node up. Its tiles live on, and keep sending frames of their epoch.</summary>
    public void AbandonANode()
    {
        if (Members.Nodes is not [_, ..] all)
            return;
        int node = all[random.Next(all.Length)];
        admitted.Remove(node);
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
        admitted.Clear();
        Array.ForEach(old, _ => AddNode());
        Members.Remove(old);
    }

    private TResult Run<TResult>(Func<TResult> job)
    {
        using (this)
        {
            for (int i = 0; i < NodesAtStart; i++)
                AddNode();
            After(0, Tick);
            var result = job();

            // Nodes that were given up may still be at work, and must not harm the result.
            for (double end = now + 20; now < end;)
                WaitForEvent();
            return result;
        }
    }

    private Worker NewWorker(NodeResources resources) => workers[resources.Id] = new Worker(resources)
    {
        RunOnDisk = work =>
        {
            if (isDisposed)
                work();
            else
                After(0.05 * random.NextDouble(), work);
        },
        Sleep = _ => BeforeRetry(),
        AskCoordinator = request => Scheduler.Files.Answer(request),
    };

    private void AddNode(int host)
    {
        var worker = NewWorker(new NodeResources(workers.Count, 1 + workers.Count % 2, NodeMemory, 128));
        if (shared is not null)
            worker.Share(Job, shared);
        admitted.Add(worker.Resources.Id);
        Members.Add(worker.Resources, host);
    }

    /// <summary>Its process ends, and its tiles with it.</summary>
    private void Stop(int node)
    {
        admitted.Remove(node);
        Array.ForEach([.. actors.Where(actor => actor.Key.Node == node)], actor => actor.Value.Stop());
        workers[node].Dispose();
    }

    private void WhenAwake(int node, Action action)
    {
        if (Members.TicksAsleep(node) is > 0 and var ticks)
            After(ticks + 1e-9, () => WhenAwake(node, action));
        else
            action();
    }

    private void Offload(Func<Action> work, int node, Action<Action> post) =>
        After(0.02 * random.NextDouble(), () => WhenAwake(node, () =>
        {
            var sequel = work();
            After(0.02 * random.NextDouble(), () => WhenAwake(node, () => post(sequel)));
        }));

    private void Tick()
    {
        Members.Pulse();
        Scheduler.Tick();
        foreach (var (_, actor) in actors.Where(pair => Members.TicksAsleep(pair.Key.Node) == 0))
            actor.Entity?.Endpoint.Tick();
        foreach (int node in admitted.Where(node => Members.TicksAsleep(node) == 0).ToArray())
        {
            if (!Members.Connects(Peer.CoordinatorNode, node))
                continue;
            workers[node].Retain(new JobList([(Job, Scheduler.EpochNumber)], Job));
            if (!published.Nodes.Any(one => one.Id == node && one.IsLeaving) || Scheduler.Uses(node))
                continue;
            Stop(node);
            Members.Remove(node);
        }

        foreach (var (shard, node) in shards.Where(pair => Scheduler.Shards.NodeOf(pair.Key) != pair.Value))
        {
            if (handingOff.TryAdd(shard, []))
                After(random.NextDouble(), () => WhenAwake(node, () => HandOff(shard, node)));
        }

        After(TickLength, Tick);
    }

    private void HandOff(int shard, int node)
    {
        foreach (var (_, actor) in actors.Where(pair => pair.Key.Node == node && pair.Value.Shard == shard).ToArray())
        {
            actor.Entity?.HandOff();
            actor.Stop();
        }

        After(random.NextDouble(), () =>
        {
            shards.Remove(shard);
            handingOff.Remove(shard, out var held);
            held.ForEach(Deliver);
        });
    }

    private void Deliver(Frame frame)
    {
        var (to, id) = (frame.Route.To, EntityActor.IdOf(frame.Route));
        if (to.IsTile && handingOff.TryGetValue(to.Shard, out var held))
        {
            held.Add(frame);
            return;
        }

        // Akka finds a tile by its shard, wherever that is by now.
        if (to.IsTile)
            shards.TryAdd(to.Shard, Scheduler.Shards.NodeOf(to.Shard).Value);
        int node = to.IsTile ? shards[to.Shard] : to.Node;
        if (node == Peer.CoordinatorNode)
            Scheduler.Receive(frame);
        else if (actors.TryGetValue((node, id), out var actor))
            actor.Receive(frame);
        else if (admitted.Contains(node) && workers[node].Enter(frame.Route) is { } epoch)
            (actors[(node, id)] = new Actor(this, (node, id), to.Shard, epoch)).Receive(frame);
    }

    /// <summary>Does for an entity what an <see cref="EntityActor"/> does.</summary>
    private sealed class Actor : IHost
    {
        private readonly Simulation world;
        private readonly (int Node, string Id) key;
        private readonly EpochContext epoch;
        private readonly long incarnation;
        private bool isStopped;

        public Actor(Simulation world, (int Node, string Id) key, int shard, EpochContext epoch)
        {
            (this.world, this.key, Shard, this.epoch, incarnation) =
                (world, key, shard, epoch, world.random.NextInt64());
            epoch.Ended.Register(() => Post(Stop));
        }

        public int Shard { get; }

        public Entity Entity { get; private set; }

        public void Receive(Frame frame)
        {
            if (!epoch.Ended.IsCancellationRequested)
                Entity = Entity.Receive(Entity, frame, epoch, this, incarnation);
        }

        public void Transmit(Frame frame) => world.Transmit(frame);

        public RoundTrip TripTo(int node) => epoch.Job.Worker.Trips.To(node, () => world.now / TickLength);

        public void Post(Action action) => world.After(0, () =>
        {
            if (!isStopped)
                action();
        });

        public void Offload(Func<Action> work) => world.Offload(work, key.Node, Post);

        public void Stop()
        {
            isStopped = true;
            world.actors.Remove(key);
            Entity?.Dispose();
        }
    }
}
