using System.Collections.Immutable;
using System.Diagnostics;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Outputs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Cli.Output;

/// <summary>A node at one moment.</summary>
/// <param name="Address">Where it is.</param>
/// <param name="State">working, idle, leaving or silent.</param>
/// <param name="Tiles">Those that it hosts.</param>
/// <param name="Load">The share of its threads' time in which they computed, in the last rounds.</param>
/// <param name="Use">All that it has done.</param>
/// <param name="ResidentBytes">The memory that its process holds, if it is a process of its own.</param>
internal sealed record NodeView(
    string Address, string State, int Tiles, double? Load, NodeMetrics Use, long? ResidentBytes);

/// <summary>A running job at one moment.</summary>
internal sealed record JobView(string Command, string Input, string Output)
{
    public string Activity { get; init; } = "opening";

    public Stand Stand { get; init; }

    public double Seconds { get; init; }

    /// <summary>A rollback shortens it.</summary>
    public ImmutableList<Measurement> History { get; init; } = [];

    public int Furthest { get; init; }

    public Tiling? Tiling { get; init; }

    public JobStatus Status { get; init; } = new([], [], [], 0, default, IsWaiting: false);

    public NodeHealth[] Health { get; init; } = [];

    /// <summary>By node.</summary>
    public ImmutableDictionary<int, double> Loads { get; init; } = [];

    /// <summary>The last few, with the seconds at which they came.</summary>
    public ImmutableList<(double Seconds, string Text)> Notices { get; init; } = [];

    public Measurement? Last => History.IsEmpty ? null : History[^1];

    public string Phase => Status.IsWaiting ? "waiting for nodes" : Activity;

    public NodeView[] Nodes()
    {
        var counts = Status.Tiles.CountBy(tile => tile.Node).ToDictionary();
        Dictionary<int, NodeHealth> health = Health.ToDictionary(node => node.Node);
        return Array.ConvertAll(Status.Nodes, node =>
        {
            (int id, int tiles) = (node.Use.Resources.Id, counts.GetValueOrDefault(node.Use.Resources.Id));
            NodeHealth? own = health.GetValueOrDefault(id);
            string state = own is { IsSilent: true } ? "silent"
                : node.Use.Resources.IsLeaving ? "leaving"
                : tiles > 0 ? "working"
                : "idle";
            double? load = state != "silent" && Loads.TryGetValue(id, out double share) ? share : null;
            return new NodeView(node.Address ?? Report.OwnProcess, state, tiles, load, node.Use, own?.ResidentBytes);
        });
    }
}

/// <summary>Gathers what --status shows. Readers get a view that never changes, so they cannot hold the job up.</summary>
internal sealed class StatusBoard(string command, string input, string output)
{
    private const int MostNotices = 12;

    /// <summary>A load is measured over rounds that took so many seconds.</summary>
    private const double LoadSeconds = 1;

    private readonly Lock gate = new();
    private readonly Stopwatch clock = Stopwatch.StartNew();

    /// <summary>By node, when its load was last measured.</summary>
    private readonly Dictionary<int, NodeMetrics> measured = [];

    private volatile JobView view = new(command, input, output);

    public JobView View => view with { Seconds = clock.Elapsed.TotalSeconds };

    public void Update(Func<JobView, JobView> change)
    {
        lock (gate)
            view = change(view);
    }

    public void Post(string notice) =>
        Update(old => old with { Notices = [.. old.Notices.TakeLast(MostNotices - 1), (clock.Elapsed.TotalSeconds, notice)] });

    public void Note(Measurement round) => Update(old =>
    {
        int kept = old.History.FindLastIndex(earlier => earlier.Iteration < round.Iteration) + 1;
        return old with
        {
            History = old.History.RemoveRange(kept, old.History.Count - kept).Add(round),
            Furthest = Math.Max(old.Furthest, round.Iteration),
        };
    });

    public void Note(JobStatus status) => Update(old =>
    {
        ImmutableDictionary<int, double> loads = old.Loads;
        foreach ((_, NodeMetrics use) in status.Nodes)
        {
            NodeMetrics before = measured.GetValueOrDefault(use.Resources.Id) ?? new NodeMetrics();
            double offered = use.ThreadSeconds - before.ThreadSeconds;
            if (offered < LoadSeconds * use.Resources.Threads)
                continue;
            loads = loads.SetItem(
                use.Resources.Id, Math.Min(1, (use.ComputeSeconds - before.ComputeSeconds) / offered));
            measured[use.Resources.Id] = use;
        }

        return old with { Status = status, Loads = loads };
    });
}
