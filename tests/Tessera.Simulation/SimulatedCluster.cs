using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Entities;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;

namespace Tessera.Simulation;

/// <summary>
/// The production scheduler, executors and tiles on one thread, with the clock and the network of a
/// <see cref="Simulation.Timing"/>. Only Akka itself is imitated.
/// </summary>
internal abstract class SimulatedCluster : ISchedulerHost, IDisposable
{
    private const double LongestRun = 20_000;
    private const int StallTicks = 200, Job = 1;

    private readonly Dictionary<int, Worker> workers = [];
    private readonly HashSet<int> admitted = [];
    private readonly Dictionary<(int Node, int Epoch, int Tile), Actor> actors = [];
    private readonly HashSet<Actor> executors = [];

    /// <summary>Where Akka has each shard, and the frames that it holds back while it places or moves one.</summary>
    private readonly Dictionary<int, int> shards = [];
    private readonly Dictionary<int, List<Frame>> heldBack = [];
    private readonly int nodesAtStart;
    private HashSet<int> leaving = [];
    private ITileFiles? shared;
    private bool hasWokenScheduler, isDisposed;

    protected SimulatedCluster(Timing timing, int nodes, IJobObserver observer)
    {
        (Timing, nodesAtStart) = (timing, nodes);
        Worker own = NewWorker(new(Peer.CoordinatorNode, 1, long.MaxValue, 128));
        Scheduler = new Scheduler(Job, this, own, observer, default) { StallTicks = StallTicks };
        Members = new SimulatedMembers(timing, nodes)
        {
            Changed = change => OnCoordinator(() =>
            {
                leaving = [.. change.Nodes.Where(node => node.IsLeaving).Select(node => node.Id)];
                Scheduler.NodesChanged(change);
            }),
            Ended = (node, host) =>
            {
                // Its tiles live on until its process has noticed.
                admitted.Remove(node);
                After(timing.FailureTimeout / timing.Tick, () => Stop(node));
                After(timing.FailureTimeout / timing.Tick, () => AddNode(host));
            },
            SuspectsOf = node => workers[node].Trips.TakeSuspects(),
        };
    }

    public Timing Timing { get; }

    public Scheduler Scheduler { get; }

    public SimulatedMembers Members { get; }

    /// <summary>Called when a tile waits to read a checkpoint again.</summary>
    public Action BeforeRetry { get; set; } = () => { };

    /// <summary>Sees each frame between two processes as it arrives, and may stop it.</summary>
    public Func<Frame, bool> Lets { get; set; } = _ => true;

    /// <summary>The address of each actor that is alive.</summary>
    public IEnumerable<Route> Actors => actors.Values.Select(actor => actor.First);

    /// <summary>Runs a program of stages, and then lets the nodes that were given up go on for a while.</summary>
    public TResult Run<TResult>(Func<TResult> job)
    {
        using (this)
        {
            for (int i = 0; i < nodesAtStart; i++)
                AddNode();
            After(0, Tick);
            Timing.NoteCoordinator(runs: true);
            TResult result = job();
            for (double end = Timing.Now + 20; Timing.Now < end;)
                WaitForEvent();
            return result;
        }
    }

    /// <summary>Has all workers use these files in place of the job's own.</summary>
    public void Share(ITileFiles files)
    {
        shared = files;
        foreach (Worker worker in workers.Values)
            worker.Share(Job, files);
    }

    public void Dispose()
    {
        isDisposed = true;
        Array.ForEach([.. actors.Values], actor => actor.Stop());
        foreach (Worker worker in workers.Values)
            worker.Dispose();
    }

    public void WaitForEvent()
    {
        Timing.NoteCoordinator(runs: false);
        for (hasWokenScheduler = false; !hasWokenScheduler;)
            Timing.RunNextEvent();
        if (Timing.Now > LongestRun)
            throw new TimeoutException("The job hangs.");
        Timing.NoteCoordinator(runs: true);
    }

    public void CatchUp()
    {
    }

    public RoundTrip TripTo(int node) => Scheduler.Own.Trips.To(node, () => Timing.Now);

    public void Transmit(Frame frame)
    {
        if (frame is LocalFrame)
        {
            After(0, () => Deliver(frame));
            return;
        }

        Timing.Carry(frame, () => WhenAwake(frame.Route.To.Node, () =>
        {
            if (Members.Connects(frame.Route.From.Node, frame.Route.To.Node) && Lets(frame))
                Deliver(frame);
        }));
    }

    public void Post(Action action) => After(0, () => OnCoordinator(action));

    public void Offload(Action work) => Timing.Compute(Peer.CoordinatorNode, null, work);

    public void After(double delay, Action action) => Timing.After(delay, action);

    /// <summary>Stops the actor that a frame with this header goes to. The next frame starts an empty one.</summary>
    public void Restart(Route route) => actors.GetValueOrDefault((route.To.Node, route.Epoch, route.To.Tile))?.Stop();

    public void AddNode() => AddNode(host: workers.Count);

    /// <summary>The coordinator gives the nodes up. Their tiles live on, and keep sending frames.</summary>
    public void Abandon(params int[] nodes)
    {
        admitted.ExceptWith(nodes);
        Members.Remove(nodes);
    }

    /// <summary>The node's process ends without a word, and does not return.</summary>
    public void Kill(int node)
    {
        Members.Silence(node);
        Stop(node);
    }

    /// <summary>What the node with this number has.</summary>
    protected abstract NodeResources ResourcesOf(int node);

    /// <summary>The node's own scratch folder, if it has one.</summary>
    protected virtual string? ScratchOf(int node) => null;

    private Worker NewWorker(NodeResources resources, string? scratch = null) =>
        workers[resources.Id] = new Worker(resources)
        {
            RunOnDisk = work =>
            {
                if (isDisposed)
                    work();
                else
                    Timing.UseDisk(resources.Id, work);
            },
            Scratch = scratch,
            LargeHaloBytes = Timing.LargeHaloBytes,
            Sleep = _ => BeforeRetry(),
            AskCoordinator = request => Scheduler.Files.Answer(request),
        };

    private void AddNode(int host)
    {
        Worker worker = NewWorker(ResourcesOf(workers.Count), ScratchOf(workers.Count));
        if (shared is not null)
            worker.Share(Job, shared);
        admitted.Add(worker.Resources.Id);
        Members.Add(worker.Resources, host);
    }

    /// <summary>Its process ends, and its tiles with it.</summary>
    private void Stop(int node)
    {
        admitted.Remove(node);
        workers[node].Dispose();
    }

    private void OnCoordinator(Action action)
    {
        Timing.NoteCoordinator(runs: hasWokenScheduler = true);
        action();
        Timing.NoteCoordinator(runs: false);
    }

    private void WhenAwake(int node, Action action)
    {
        if (Members.TicksAsleep(node) is > 0 and var ticks)
            After(ticks + 1e-9, () => WhenAwake(node, action));
        else
            action();
    }

    private void Tick()
    {
        Members.Pulse();
        OnCoordinator(Scheduler.Tick);
        foreach (Actor actor in executors.Where(actor => Members.TicksAsleep(actor.Node) == 0))
            (actor.Entity as Executor)?.Tick();
        foreach (int node in admitted.Where(node => Members.TicksAsleep(node) == 0).ToArray())
        {
            if (!Members.Connects(Peer.CoordinatorNode, node))
                continue;
            workers[node].Retain(new JobList([(Job, Scheduler.EpochNumber)], Job));
            if (!leaving.Contains(node) || Scheduler.Uses(node))
                continue;
            Stop(node);
            Members.Remove(node);
        }

        foreach ((int shard, int node) in shards.Where(pair => Scheduler.Shards.NodeOf(pair.Key) != pair.Value))
        {
            if (heldBack.TryAdd(shard, []))
                After(Timing.HandOff, () => WhenAwake(node, () => HandOff(shard, node)));
        }

        After(1, Tick);
    }

    private void HandOff(int shard, int node)
    {
        foreach (Actor actor in actors.Values.Where(one => one.Node == node && one.First.To.Shard == shard).ToArray())
        {
            actor.Entity?.HandOff();
            actor.Stop();
        }

        After(Timing.HandOff, () => Place(shard));
    }

    private void Place(int shard)
    {
        shards[shard] = Scheduler.Shards.NodeOf(shard)!.Value;
        heldBack.Remove(shard, out List<Frame>? frames);
        frames!.ForEach(Deliver);
    }

    private void Deliver(Frame frame)
    {
        Peer to = frame.Route.To;
        if (to.IsTile && !shards.ContainsKey(to.Shard) && heldBack.TryAdd(to.Shard, []))
            After(Timing.PlaceShard(), () => Place(to.Shard));
        if (to.IsTile && heldBack.TryGetValue(to.Shard, out List<Frame>? frames))
        {
            frames.Add(frame);
            return;
        }

        // Akka finds a tile by its shard, wherever that is by now. A local frame cannot follow it to another process.
        if (to.IsTile && shards[to.Shard] != to.Node)
            return;
        if (to.Node == Peer.CoordinatorNode)
            OnCoordinator(() => Scheduler.Receive(frame));
        else if (actors.TryGetValue((to.Node, frame.Route.Epoch, to.Tile), out Actor? actor))
            actor.Receive(frame);
        else if (admitted.Contains(to.Node) && workers[to.Node].Enter(frame.Route) is { } epoch)
            new Actor(this, frame.Route, epoch).Receive(frame);
    }

    /// <summary>Does for an entity what an <see cref="EntityActor"/> does.</summary>
    private sealed class Actor : IHost
    {
        private readonly SimulatedCluster world;
        private readonly EpochContext epoch;
        private readonly long incarnation;
        private Message? request;
        private bool isStopped;

        public Actor(SimulatedCluster world, Route first, EpochContext epoch)
        {
            (this.world, First, this.epoch, incarnation) = (world, first, epoch, world.Timing.Events);
            world.actors[Key] = this;
            if (!first.To.IsTile)
                world.executors.Add(this);
            epoch.Ended.Register(() => Post(Stop));
        }

        /// <summary>The header of the frame that started it.</summary>
        public Route First { get; }

        public int Node => First.To.Node;

        public Entity? Entity { get; private set; }

        private (int, int, int) Key => (Node, First.Epoch, First.To.Tile);

        public void Receive(Frame frame)
        {
            request = First.To.IsTile ? (frame as LocalFrame)?.Message : null;
            if (!epoch.Ended.IsCancellationRequested)
                Entity = Entity.Receive(Entity, frame, epoch, this, incarnation);
        }

        public void Transmit(Frame frame) => world.Transmit(frame);

        public RoundTrip TripTo(int node) => epoch.Job.Worker.Trips.To(node, () => world.Timing.Now);

        public void Post(Action action) => world.After(0, () =>
        {
            if (!isStopped)
                action();
        });

        public void Offload(Action work)
        {
            world.Timing.Compute(Node, request, () => world.WhenAwake(Node, work));
            request = null;
        }

        public void Stop()
        {
            isStopped = true;
            _ = (world.actors.Remove(Key), world.executors.Remove(this));
            Entity?.Dispose();
        }
    }
}
