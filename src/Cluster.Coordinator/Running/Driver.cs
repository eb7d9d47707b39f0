using System.Diagnostics;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers;

namespace Tessera.Coordinator.Running;

/// <summary>
/// Attempts one <see cref="Undertaking"/> at a time on the nodes that there are, and after any fault begins again in a
/// new epoch. Whatever ends the job early is thrown from the method that met it.
/// </summary>
/// <param name="awaitedNodes">How many must have joined before anything starts.</param>
/// <param name="observer">Who is told.</param>
/// <param name="host">The actor.</param>
/// <param name="firstEpoch">Random, so that the frames of an earlier coordinator at this address never pass for ours.</param>
/// <param name="stallTicks">How long messages may go unanswered before the epoch is given up.</param>
internal sealed class Driver(int awaitedNodes, IJobObserver observer, IHost host, long firstEpoch, int stallTicks)
{
    /// <summary>Recoveries in a row that bring the job no further than it had been.</summary>
    public const int MostFruitlessRecoveries = 6;

    private readonly Ledger ledger = new();
    private readonly long created = Stopwatch.GetTimestamp();
    private IReadOnlyList<NodeOffer> available = [];
    private Undertaking? undertaking;
    private TileCalls? calls;
    private (int Count, long Progress) fruitless;
    private bool hasStarted;

    public long Epoch { get; private set; } = firstEpoch;

    /// <summary>Told, perhaps more than once, of a node that wants to leave and is not in use.</summary>
    public Action<int> Release { get; init; } = _ => { };

    /// <summary>Whether nodes beyond the awaited number stay idle.</summary>
    public bool TakesNoMore { get; init; }

    private IEnumerable<NodeOffer> Staying => available.Where(node => !node.IsLeaving).Take(TakesNoMore ? awaitedNodes : int.MaxValue);

    public void Undertake(Undertaking next)
    {
        (undertaking, fruitless) = (next, default);
        BeginIfPossible();
    }

    public void Receive(Frame frame) => calls?.Receive(frame);

    public void Tick()
    {
        calls?.Tick();
        foreach (NodeOffer node in available.Where(node => node.IsLeaving && calls?.Peers.Any(peer => peer.Node == node.Id) != true))
            Release(node.Id);
        Publish();
    }

    public void NodesChanged(IReadOnlyList<NodeOffer> nodes, IEnumerable<KeyValuePair<int, string>>? addresses = null)
    {
        NodeOffer[] lost = [.. available.Where(node => !nodes.Any(other => other.Id == node.Id) && calls?.Peers.Any(peer => peer.Node == node.Id) == true)];
        available = nodes;
        foreach ((int node, string address) in addresses ?? [])
            ledger.Addresses[node] = address;
        Array.ForEach(lost, node => ledger.Observe(Fault.Lost, node));
        if (calls is null)
            BeginIfPossible();
        else if (lost.Length > 0)
            Recover("A node was lost");
        Publish();
    }

    public void Interrupt()
    {
        if (calls is null || undertaking is null)
            throw new OperationCanceledException();
        undertaking.Interrupt();
    }

    private void Publish() => observer.NoteOverview(Overview.Of(ledger, available, isWaiting: undertaking is not null && calls is null));

    private void BeginIfPossible()
    {
        try
        {
            if (undertaking is { } due && Staying.Count() >= (!hasStarted ? awaitedNodes : due.NeedsNodes ? 1 : 0))
                Begin(due);
        }
        catch (InputException shortage) when (ledger.Furthest is not null)
        {
            observer.Notice($"{shortage.Text} Waiting for more nodes.");
        }
    }

    private void Begin(Undertaking due)
    {
        Abandon();
        (ledger.JoinTime, hasStarted) = (hasStarted ? ledger.JoinTime : Stopwatch.GetElapsedTime(created), true);
        var own = new TileCalls(Epoch, host, stallTicks, broken: cause =>
        {
            ledger.Faults.Observe(Fault.Stall);
            Recover(cause);
        });
        NodeOffer Allowed(NodeOffer node) =>
            node with { Memory = Math.Min(node.Memory, due.Briefing.Memory), Threads = Math.Min(node.Threads, due.Briefing.Threads) };

        var epoch = new Epoch(own, due.Briefing, ledger, () => [.. Staying.Select(Allowed)]);
        IEnumerator<Call> sequence = due.Begin(epoch).Prepend(epoch.Brief()).GetEnumerator();
        calls = own;
        void Advance()
        {
            if (sequence.MoveNext())
                own.Ask(sequence.Current, Advance);
            else if (due.IsDone)
                Complete(due);
            else if (Staying.Any())
                Begin(due);
            else
                Pause();
        }

        Advance();
    }

    private void Complete(Undertaking done)
    {
        Abandon();
        undertaking = null;
        ledger.Faults.Close();
        Publish();
        done.Completion.SetResult();
    }

    private void Pause()
    {
        Abandon();
        observer.Notice("No node stays. Waiting for a node to join.");
    }

    private void Abandon()
    {
        calls?.Close();
        calls = null;
        Epoch++;
    }

    private void Recover(string cause)
    {
        if (undertaking is not { IsInterrupted: false } due)
            throw new OperationCanceledException();
        fruitless = (due.Progress > fruitless.Progress ? 1 : fruitless.Count + 1, due.Progress);
        if (fruitless.Count > MostFruitlessRecoveries)
            throw new JobFailedException($"{cause}. That is {fruitless.Count} faults in a row without progress, so the job ends.{due.WayOut}");

        ledger.Recoveries++;
        Abandon();
        bool waits = !Staying.Any() && due.NeedsNodes;
        observer.Notice(waits ? $"{cause}, and none is left. Waiting for a node to join." : $"{cause}. Rolling back.");
        try
        {
            if (!waits)
                Begin(due);
        }
        catch (InputException shortage)
        {
            throw new JobFailedException(
                $"The nodes that are left are too small. {shortage.Text}{due.WayOut}", shortage);
        }
    }
}
