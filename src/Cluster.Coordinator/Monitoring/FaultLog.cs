using System.Diagnostics;

namespace Tessera.Coordinator.Monitoring;

/// <summary>Something that has disturbed a job.</summary>
/// <param name="Kind">The name of an injected fault, or `lost` or `stall` if its cause is unknown.</param>
/// <param name="Iteration">The furthest iteration that the job had reached.</param>
/// <param name="Node">The address of the node that it struck, if it struck one.</param>
/// <param name="SecondsLost">How much later the job went on than at its usual pace.</param>
internal sealed record Fault(string Kind, int Iteration, string? Node, double SecondsLost = 0)
{
    public const string Lost = "lost", Stall = "stall", Join = "join", Leave = "leave";
    public const string Corrupt = "corrupt-checkpoint";
}

/// <summary>A job's faults and their cost. Faults that overlap share the time that is lost meanwhile.</summary>
/// <param name="clock">Gives the time in seconds.</param>
internal sealed class FaultLog(Func<double> clock)
{
    private const int RoundsOfPace = 5;

    private readonly List<Fault> faults = [];

    /// <summary>
    /// The indices of the faults that are costing time now, each with the earliest time that it ends.
    /// </summary>
    private readonly Dictionary<int, double> open = [];

    /// <summary>The injected faults whose effect has yet to be seen, by that effect and their target.</summary>
    private readonly Dictionary<(string Effect, int Target), int> causes = [];

    /// <summary>Seconds per iteration, in the last undisturbed rounds.</summary>
    private readonly Queue<double> paces = new();
    private (int Iteration, double? Time) reached;

    public FaultLog()
        : this(() => Stopwatch.GetElapsedTime(0).TotalSeconds)
    {
    }

    public IReadOnlyList<Fault> All => faults;

    /// <summary>The faults, with all the time since the last new iteration counted as lost for now.</summary>
    public Fault[] SoFar() =>
    [
        .. faults.Select((fault, index) =>
            open.ContainsKey(index) ? fault with { SecondsLost = fault.SecondsLost + ShareOfDelay(usual: 0) } : fault),
    ];

    /// <param name="kind">The fault's name.</param>
    /// <param name="effects">The kinds under which the job will observe it, once each.</param>
    /// <param name="target">The process id of the node that it strikes, or the iteration of the checkpoint.</param>
    /// <param name="node">That node's address.</param>
    /// <param name="duration">For how long it slows the rounds down. The round after it always counts.</param>
    public void Inject(string kind, string[] effects, int target, string? node, TimeSpan duration)
    {
        foreach (string effect in effects)
            causes[(effect, target)] = faults.Count;
        faults.Add(new Fault(kind, reached.Iteration, node));
        if (kind != Fault.Corrupt)
            Open(faults.Count - 1, duration.TotalSeconds);
    }

    /// <summary>Notes a fault. An effect that an injected fault was to have counts as part of that one.</summary>
    public void Observe(string kind, int target = 0, string? address = null)
    {
        if (!causes.Remove((kind, target), out int index))
        {
            index = faults.Count;
            faults.Add(new Fault(kind, reached.Iteration, address));
        }

        faults[index] = faults[index] with { Node = faults[index].Node ?? address };
        Open(index, 0);
    }

    /// <summary>The tiles have reached this iteration. A delay ends only when it is further than all before.</summary>
    public void NoteIteration(int iteration)
    {
        if (iteration <= reached.Iteration && reached.Time is not null)
            return;
        int gained = iteration - reached.Iteration;
        if (open.Count == 0 && reached.Time is { } before)
            paces.Enqueue((clock() - before) / gained);
        if (paces.Count > RoundsOfPace)
            paces.Dequeue();
        Charge(usual: gained * paces.Order().ElementAtOrDefault(paces.Count / 2));
        reached = (iteration, clock());
    }

    /// <summary>A stage is complete, so no fault delays the job any longer.</summary>
    public void Close()
    {
        Charge(usual: 0);
        open.Clear();
        reached.Time = null;
    }

    private void Open(int fault, double seconds)
    {
        reached.Time ??= clock();
        open[fault] = Math.Max(open.GetValueOrDefault(fault), clock() + seconds);
    }

    private double ShareOfDelay(double usual) => ((clock() - reached.Time ?? 0) - usual) / Math.Max(1, open.Count);

    private void Charge(double usual)
    {
        (double now, double share) = (clock(), ShareOfDelay(usual));
        foreach ((int fault, double end) in open.ToArray())
        {
            faults[fault] = faults[fault] with { SecondsLost = Math.Max(0, faults[fault].SecondsLost + share) };
            if (end <= now)
                open.Remove(fault);
        }
    }
}
