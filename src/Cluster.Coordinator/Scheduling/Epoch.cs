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
/// One attempt at a stage, through which the stage talks to the nodes' executors. Every frame carries the epoch's
/// number, so nothing from an earlier attempt can disturb this one.
/// </summary>
internal sealed class Epoch
{
    private readonly Scheduler scheduler;
    private readonly ISchedulerHost host;
    private readonly Endpoint endpoint;
    private readonly StallDetector stalls;
    private readonly Queue<(int Node, Message Message)> inbox = new();
    private volatile HashSet<int> watched = [];
    private string? fault;

    public Epoch(Scheduler scheduler, ISchedulerHost host, int number)
    {
        var own = new Route(scheduler.Job, number, Peer.Scheduler, default);
        (this.scheduler, this.host, endpoint) = (scheduler, host, new Endpoint(own, host, Deliver));
        stalls = new StallDetector(
            scheduler.StallTicks, node => host.Transmit(new HeartbeatRequest(own with { To = Peer.ExecutorOn(node) })));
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

    public bool Uses(int node) => watched.Contains(node);

    /// <summary>
    /// Lets these nodes take part, and has those that are new open the job. Returns them without any newcomer that
    /// could not.
    /// </summary>
    public NodeResources[] Open(IReadOnlyList<NodeResources> nodes, IEnumerable<int>? alsoWatched = null)
    {
        Watch(nodes, nodes.Select(node => node.Id).Concat(alsoWatched ?? []));
        int[] asked = [.. nodes.Select(node => node.Id).Where(node => !Workers.ContainsKey(node))];
        Array.ForEach(asked, node => Send(node, scheduler.Opening));
        for (int due = asked.Length; due > 0; due--)
        {
            (int node, Message reply) = Take();
            if (reply is not Failure failure)
                Workers[node] = (WorkerStatus)reply;
            else if (!scheduler.TryExclude(node, failure.Text))
                throw new JobFailedException($"A node cannot use its scratch space: {failure.Text}", failure.Cause);
        }

        NodeResources[] opened = [.. nodes.Where(node => Workers.ContainsKey(node.Id))];
        Watch(opened, watched.Where(Workers.ContainsKey));
        return opened;
    }

    /// <summary>From now on these nodes take part, and the loss of a needed one ends the epoch.</summary>
    public void Watch(IReadOnlyList<NodeResources> nodes, IEnumerable<int> needed)
    {
        HashSet<int> next = [.. needed];
        endpoint.Settle(peer => !next.Contains(peer.Node));
        (Nodes, watched) = (nodes, next);
        stalls.Watch(next);
    }

    public void Send(int node, Message message) => endpoint.Send(Peer.ExecutorOn(node), message);

    /// <summary>Waits for the next reply.</summary>
    /// <param name="describe">Words a failure, which is thrown.</param>
    /// <param name="progress">Is told meanwhile of each node that has done some more tiles.</param>
    public (int Node, Message Reply) Next(Func<string, string>? describe = null, Action<int, int>? progress = null)
    {
        (int node, Message reply) = Take();
        for (; reply is TileProgress(var tiles); (node, reply) = Take())
            progress?.Invoke(node, tiles);
        if (reply is not Failure failure)
            return (node, reply);
        if (scheduler.TryExclude(node, failure.Text))
            throw new EpochEndedException("A node that joined has failed");

        // What a task throws reaches the user as it would without an executor in between.
        if (describe is null && !failure.IsOfTile && (failure.Cause is not null || failure.IsRefusal))
            ExceptionDispatchInfo.Throw(failure.Cause ?? new InputException(failure.Text));
        string text = $"A {(failure.IsOfTile ? "tile" : "node")} failed: {failure.Text}{scheduler.WayOut()}";
        throw new JobFailedException(describe?.Invoke(failure.Text) ?? text, failure.Cause);
    }

    /// <summary>Sends each node a request, and waits for all replies as <see cref="Next"/> does.</summary>
    public void Ask<TReply>(
        int[] nodes,
        Func<int, Message> request,
        Action<int, TReply>? take = null,
        Func<string, string>? describe = null,
        Action<int, int>? progress = null) where TReply : Message
    {
        Array.ForEach(nodes, node => Send(node, request(node)));
        for (int due = nodes.Length; due > 0; due--)
        {
            (int node, Message reply) = Next(describe, progress);
            take?.Invoke(node, (TReply)reply);
        }
    }

    /// <summary>
    /// Runs a step that can hang although all nodes send heartbeats. If it takes as long as a stall, the epoch ends.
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

    private (int Node, Message Message) Take()
    {
        WaitUntil(() => inbox.Count > 0);
        return inbox.Dequeue();
    }

    private void Deliver(Peer from, Message message)
    {
        if (message is TileLost(var tile))
            IsStalled($"Tile {tile} was restarted and lost its state");
        else if (message is FileRequest request)
            host.Offload(() => Answer(from.Node, scheduler.Files.Answer(request)));
        else
            inbox.Enqueue((from.Node, message));
    }

    private void Answer(int node, FileReply reply) => host.Post(() => Send(node, reply));
}
