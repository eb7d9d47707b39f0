using System.Diagnostics;
using Tessera.Coordinator.Monitoring;
using Tessera.Node.Entities;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Solvers;

namespace Tessera.Coordinator.Scheduling;

/// <summary>The nodes that can take work now.</summary>
/// <param name="Nodes">The nodes, oldest first.</param>
/// <param name="Addresses">The address of each node.</param>
/// <param name="HasFormed">Whether as many nodes as the runtime waits for have ever been there together.</param>
internal sealed record NodeList(
    IReadOnlyList<NodeResources> Nodes, IReadOnlyDictionary<int, string> Addresses, bool HasFormed)
{
    public static NodeList Empty { get; } = new([], new Dictionary<int, string>(), HasFormed: false);
}

/// <summary>The source of a scheduler's events: a job's mailbox, or the simulation.</summary>
internal interface ISchedulerHost : IHost
{
    /// <summary>Waits for at least one event and handles it, by calling a method of the scheduler.</summary>
    void WaitForEvent();

    /// <summary>Handles the events that have come while the job was busy.</summary>
    void CatchUp();
}

/// <summary>Where the work of a stage may run.</summary>
internal enum Locality
{
    /// <summary>On the nodes. If all are lost, the stage waits for another.</summary>
    Nodes,

    /// <summary>On the nodes, or in the coordinator's process if none is left.</summary>
    Anywhere,

    Coordinator,
}

/// <summary>
/// Runs the stages of one job, and is the one place that retries, cancels and recovers. A stage is ordinary code that
/// sends requests and waits for their replies. After a fault its wait throws, and it is run again in a new epoch.
/// It has no thread and no clock of its own: the job's thread calls it, and its host hands it the events.
/// </summary>
/// <param name="job">The job's number, which no earlier coordinator at this address has used.</param>
/// <param name="host">The source of its events.</param>
/// <param name="own">The worker of the coordinator's process.</param>
/// <param name="observer">The receiver of the job's progress, notices and warnings.</param>
/// <param name="cancellation">The user's interrupt.</param>
internal sealed class Scheduler(
    long job, ISchedulerHost host, Worker own, IJobObserver observer, CancellationToken cancellation)
{
    /// <summary>The job ends after this many recoveries in a row that bring it no further than it had been.</summary>
    public const int MostFruitlessRecoveries = 6;

    /// <summary>The nodes that joined the job and then failed at its work.</summary>
    private readonly HashSet<int> excluded = [];

    /// <summary>The nodes that were there for the job's first stage on nodes.</summary>
    private HashSet<int>? original;
    private NodeList members = NodeList.Empty;
    private volatile Epoch? current;
    private volatile int epochNumber;
    private Entity? ownExecutor;
    private bool isWaiting;

    public long Job => job;

    public Worker Own => own;

    public IJobObserver Observer => observer;

    public CancellationToken Cancellation => cancellation;

    public JobMetrics Metrics { get; } = new();

    public FileServer Files { get; } = new();

    /// <summary>The runtime's table, which all its jobs share.</summary>
    public ShardTable Shards { get; init; } = new();

    /// <summary>Whether the runtime has no nodes, and does all work in this process.</summary>
    public bool IsLocal { get; init; }

    /// <summary>Ends when the runtime has started.</summary>
    public Task StartUp { get; init; } = Task.CompletedTask;

    /// <summary>For how many ticks messages may go unanswered before the epoch is given up.</summary>
    public required int StallTicks { get; init; }

    /// <summary>What each node is told first in every epoch. It must be set before the first stage.</summary>
    public OpenJob Opening { get; set; } = null!;

    /// <summary>The sentence that ends the message of a failure, about what the user can still do.</summary>
    public Func<string> WayOut { get; set; } = () => "";

    /// <summary>Other threads read this to tell the nodes which epochs have passed.</summary>
    public int EpochNumber => epochNumber;

    /// <summary>The last epoch that began, with what its nodes said of themselves.</summary>
    public Epoch? Latest { get; private set; }

    /// <summary>The nodes that could take part in an epoch now, each with no more than the job may use.</summary>
    public NodeResources[] Available
    {
        get
        {
            NodeResources[] all = [.. members.Nodes.Where(node => !node.IsLeaving && !excluded.Contains(node.Id))];
            int first = Opening.Job.FirstNode % Math.Max(1, all.Length);
            return [.. all[first..].Concat(all[..first]).Take(Opening.Job.MostNodes).Select(Limited)];
        }
    }

    /// <summary>Other threads ask this before they let a node leave.</summary>
    public bool Uses(int node) => current?.Uses(node) == true;

    /// <summary>Runs the stage until one epoch completes it.</summary>
    public TResult Run<TResult>(Locality locality, Func<Epoch, TResult> stage)
    {
        (int Count, int? Furthest) fruitless = (0, Metrics.Furthest);
        for (bool hasWaited = false; ;)
        {
            hasWaited |= WaitForNodes(locality);
            try
            {
                bool isOwn = locality == Locality.Coordinator || Available.Length == 0;
                original ??= isOwn ? null : [.. Available.Select(node => node.Id)];
                Latest = current = new Epoch(this, host, ++epochNumber) { FollowsWait = hasWaited };
                current.Open(isOwn ? [Limited(own.Resources)] : Available);
                TResult result = stage(current);
                Metrics.Faults.Close();
                return result;
            }
            catch (EpochEndedException ended) when (ended.Fault is { } cause)
            {
                cancellation.ThrowIfCancellationRequested();
                fruitless = (Metrics.Furthest == fruitless.Furthest ? fruitless.Count + 1 : 1, Metrics.Furthest);
                if (fruitless.Count > MostFruitlessRecoveries)
                {
                    throw new JobFailedException(
                        $"{cause}. That is {fruitless.Count} faults in a row without progress, " +
                        $"so the job ends.{WayOut()}");
                }

                (Metrics.Recoveries, hasWaited) = (Metrics.Recoveries + 1, false);
                observer.Notice(MustWait(locality)
                    ? $"{cause}, and none is left. Waiting for a node to join."
                    : $"{cause}. Rolling back.");
            }
            catch (EpochEndedException) when (MustWait(locality))
            {
                observer.Notice("No node stays. Waiting for a node to join.");
            }
            catch (EpochEndedException)
            {
                // The stage has asked for a new epoch, for instance to fall back to an earlier checkpoint.
            }
            finally
            {
                (current, ownExecutor) = (null, null);
                own.Enter(new Route(job, ++epochNumber, default, default));
            }
        }
    }

    /// <summary>
    /// Does without a node that has failed, if it joined later and another is there. If the fault lies with the job,
    /// that other node fails too, and ends it.
    /// </summary>
    public bool TryExclude(int node, string cause)
    {
        if (node == Peer.CoordinatorNode || original!.Contains(node)
            || Array.TrueForAll(Available, one => one.Id == node))
            return false;
        excluded.Add(node);
        observer.Warn($"The job goes on without the node at {Metrics.Addresses[node]}, which failed: {cause}");
        return true;
    }

    public void Receive(Frame frame)
    {
        if (frame.Route.Job != job || frame.Route.Epoch != epochNumber)
            return;
        if (frame.Route.To == Peer.Scheduler)
            current?.Receive(frame);
        else if (own.Enter(frame.Route) is { } epoch)
            ownExecutor = Entity.Receive(ownExecutor, frame, epoch, host, incarnation: 0);
    }

    public void Tick()
    {
        (ownExecutor as Executor)?.Tick();
        current?.Tick();
        observer.NoteStatus(Metrics.Snapshot(members.Nodes, isWaiting));
    }

    public void NodesChanged(NodeList now)
    {
        foreach ((int node, string address) in now.Addresses)
            Metrics.Addresses[node] = address;
        IEnumerable<NodeResources> gone = members.Nodes.ExceptBy(now.Nodes.Select(node => node.Id), node => node.Id);
        foreach (NodeResources lost in gone.Where(node => Uses(node.Id)))
        {
            Metrics.Observe(Fault.Lost, lost);
            current!.Break("A node was lost");
        }

        members = now;
        observer.NoteStatus(Metrics.Snapshot(members.Nodes, isWaiting));
    }

    private NodeResources Limited(NodeResources node) => node with
    {
        Memory = Math.Min(node.Memory, Opening.Job.Memory),
        Threads = Math.Min(node.Threads, Opening.Job.NodeThreads),
    };

    private bool MustWait(Locality locality) =>
        locality != Locality.Coordinator
            && (!members.HasFormed || (locality == Locality.Nodes && Available.Length == 0));

    /// <summary>Returns whether it had to wait.</summary>
    private bool WaitForNodes(Locality locality)
    {
        host.CatchUp();
        (long start, bool hadFormed, bool waits) = (Stopwatch.GetTimestamp(), members.HasFormed, MustWait(locality));
        for (cancellation.ThrowIfCancellationRequested(); isWaiting = MustWait(locality);)
        {
            host.WaitForEvent();
            cancellation.ThrowIfCancellationRequested();
        }

        Metrics.JoinTime += hadFormed ? TimeSpan.Zero : Stopwatch.GetElapsedTime(start);
        return waits;
    }
}
