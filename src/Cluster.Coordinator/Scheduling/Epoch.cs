using System.Runtime.ExceptionServices;
using Tessera.Coordinator.Monitoring;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Solvers;

namespace Tessera.Coordinator.Scheduling;

/// <summary>Ends an epoch, so that the scheduler runs its stage again in a new one.</summary>
/// <param name="fault">What has gone wrong, or null if the stage itself asks for a new epoch.</param>
internal sealed class EpochEndedException(string? fault = null) : Exception(fault)
{
    public string? Fault { get; } = fault;
}

/// <summary>
/// One attempt at a stage, through which the stage talks to executors and tiles. Every frame carries the epoch's
/// number, so nothing from an earlier attempt can disturb this one.
/// </summary>
internal sealed class Epoch
{
    private readonly Scheduler scheduler;
    private readonly ISchedulerHost host;
    private readonly Endpoint endpoint;
    private readonly StallDetector stalls;
    private readonly Queue<(Peer From, Message Message)> inbox = new();
    private volatile Peer[] peers = [];
    private string? fault;

    public Epoch(Scheduler scheduler, ISchedulerHost host, int number)
    {
        var own = new Route(scheduler.Job, number, Peer.Scheduler, default);
        (this.scheduler, this.host, endpoint) = (scheduler, host, new Endpoint(own, host, Deliver));
        stalls = new StallDetector(
            scheduler.StallTicks, peer => host.Transmit(new HeartbeatRequest(own with { To = peer })));
        Id = unchecked(scheduler.Job * 1_000_003 + number);
    }

    /// <summary>A number that no other epoch of any job has.</summary>
    public long Id { get; }

    public Scheduler Scheduler => scheduler;

    /// <summary>
    /// Whether the job had no node before this epoch, and so has nothing to lose by waiting for more.
    /// </summary>
    public bool FollowsWait { get; init; }

    /// <summary>The nodes that take part.</summary>
    public IReadOnlyList<NodeResources> Nodes { get; private set; } = [];

    /// <summary>What each node has said of itself when it opened the job.</summary>
    public Dictionary<int, WorkerStatus> Workers { get; } = [];

    /// <summary>
    /// The nodes that could take part now, if one has joined or wants to leave. Otherwise it is null.
    /// </summary>
    public NodeResources[]? OtherNodes => scheduler.Available is var now && !now.SequenceEqual(Nodes) ? now : null;

    /// <summary>
    /// While this is set, it is called when the user interrupts, in place of stopping the stage at once.
    /// </summary>
    public Action? OnInterrupt { get; set; }

    public bool Uses(int node) => Array.Exists(peers, peer => peer.Node == node);

    /// <summary>Lets these nodes take part, and has those that are new open the job.</summary>
    public void Open(IReadOnlyList<NodeResources> nodes, IEnumerable<Peer>? tiles = null)
    {
        Watch(nodes, tiles ?? []);
        Ask<WorkerStatus>(
            nodes.Where(node => !Workers.ContainsKey(node.Id)).Select(node => Peer.ExecutorOn(node.Id)).ToArray(),
            _ => scheduler.Opening,
            (executor, status) => Workers[executor.Node] = status,
            describe: cause => $"A node cannot use its scratch space: {cause}");
    }

    /// <summary>
    /// From now on, the loss of one of these nodes or tiles ends the epoch, and that of no other does.
    /// </summary>
    public void Watch(IReadOnlyList<NodeResources> nodes, IEnumerable<Peer> tiles)
    {
        Peer[] next = [.. nodes.Select(node => Peer.ExecutorOn(node.Id)), .. tiles];
        endpoint.Settle(peers.Except(next).ToHashSet().Contains);
        (Nodes, peers) = (nodes, next);
        stalls.Watch(next);
    }

    public void Send(Peer to, Message message) => endpoint.Send(to, message);

    /// <summary>Waits for the next reply. A failure is thrown, in the words of <paramref name="describe"/>.</summary>
    public (Peer From, Message Reply) Next(Func<string, string>? describe = null)
    {
        WaitUntil(() => inbox.Count > 0);
        (Peer from, Message reply) = inbox.Dequeue();
        if (reply is not Failure failure)
            return (from, reply);

        // What a task throws reaches the user as it would without an executor in between.
        if (describe is null && !from.IsTile && (failure.Cause is not null || failure.IsRefusal))
            ExceptionDispatchInfo.Throw(failure.Cause ?? new InputException(failure.Text));
        string text = $"A {(from.IsTile ? "tile" : "node")} failed: {failure.Text}{scheduler.WayOut()}";
        throw new JobFailedException(describe?.Invoke(failure.Text) ?? text, failure.Cause);
    }

    /// <summary>
    /// Sends each peer a request, to at most <paramref name="atOnce"/> at a time, and waits for all replies.
    /// </summary>
    public void Ask<TReply>(
        IReadOnlyList<Peer> to,
        Func<Peer, Message> request,
        Action<Peer, TReply>? take = null,
        int atOnce = int.MaxValue,
        Func<string, string>? describe = null) where TReply : Message
    {
        for (int asked = 0, answered = 0; answered < to.Count; answered++)
        {
            for (; asked < to.Count && asked - answered < atOnce; asked++)
                Send(to[asked], request(to[asked]));
            (Peer from, Message reply) = Next(describe);
            take?.Invoke(from, (TReply)reply);
        }
    }

    /// <summary>
    /// Runs a step that can hang although all peers send heartbeats. If it takes as long as a stall, the epoch ends.
    /// </summary>
    public void WithDeadline(string cause, Action step)
    {
        stalls.SetDeadline(cause);
        step();
        stalls.SetDeadline(null);
    }

    /// <exception cref="EpochEndedException">A fault has struck.</exception>
    /// <exception cref="OperationCanceledException">The user has interrupted the job.</exception>
    public void WaitUntil(Func<bool> condition)
    {
        for (; ; host.WaitForEvent())
        {
            if (scheduler.Cancellation.IsCancellationRequested)
                (OnInterrupt ?? scheduler.Cancellation.ThrowIfCancellationRequested)();
            if (fault is not null)
                throw new EpochEndedException(fault);
            if (condition())
                return;
        }
    }

    public void Break(string cause) => fault ??= cause;

    public void Receive(Frame frame)
    {
        if (!IsStalled(stalls.Hear(frame)))
            endpoint.Receive(frame);
    }

    public void Tick()
    {
        endpoint.Tick();
        IsStalled(stalls.Tick(endpoint.TicksUnacknowledged));
    }

    private bool IsStalled(string? cause)
    {
        if (cause is not null && fault is null)
            scheduler.Metrics.Faults.Observe(Fault.Stall);
        return (fault ??= cause) is not null;
    }

    private void Deliver(Peer from, Message message)
    {
        if (message is not FileRequest request)
        {
            inbox.Enqueue((from, message));
            return;
        }

        host.Offload(() =>
        {
            FileReply reply = scheduler.Files.Answer(request);
            return () => Send(from, reply);
        });
    }
}
