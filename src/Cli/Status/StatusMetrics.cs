using System.Diagnostics;
using Prometheus;
using Tessera.Cli.Output;
using Tessera.Coordinator.Monitoring;

namespace Tessera.Cli.Status;

/// <summary>The answer at /metrics. Each is made afresh, so a node that has gone leaves no series behind.</summary>
internal static class StatusMetrics
{
    public static Task WriteAsync(JobView view, Stream stream)
    {
        CollectorRegistry registry = Metrics.NewCustomRegistry();
        MetricFactory factory = Metrics.WithCustomRegistry(registry);

        void Add(string name, string help, string[] labels, IEnumerable<(string[] Labels, double? Value)> series)
        {
            foreach ((string[] values, double? value) in series.Where(one => one.Value is not null))
            {
                if (name.EndsWith("_total", StringComparison.Ordinal))
                    factory.CreateCounter($"tessera_{name}", help, labels).WithLabels(values).Inc(value!.Value);
                else
                    factory.CreateGauge($"tessera_{name}", help, labels).WithLabels(values).Set(value!.Value);
            }
        }

        void OfJob(string name, string help, double? value) => Add(name, help, [], [([], value)]);

        NodeView[] nodes = view.Nodes();
        void OfNodes(string name, string help, Func<NodeView, double?> value) =>
            Add(name, help, ["node"], nodes.Select(node => (new[] { node.Address }, value(node))));

        JobStatus status = view.Status;
        OfJob("iterations_total", "The furthest iteration reached.", view.Furthest);
        OfJob("iteration", "The last round's iteration, which a rollback lowers.", view.Last?.Iteration);
        OfJob("energy", "The last round's energy.", view.Last?.Energy);
        OfJob("gap", "About how far that energy is above the minimum.", view.Last?.Gap);
        OfJob("remaining_seconds", "The estimated time left in this phase.", view.Stand.SecondsLeft);
        Add("phase", "1 for what the job is doing.", ["phase"], [([view.Phase], 1)]);
        OfJob("nodes", "The nodes that are admitted.", nodes.Length);
        OfJob("recoveries_total", "Rollbacks.", status.Recoveries);
        Add("faults_total", "Faults, and nodes that joined or left.", ["kind"],
            status.Faults.CountBy(fault => fault.Kind).Select(kind => (new[] { kind.Key }, (double?)kind.Value)));
        OfJob("fault_lost_seconds", "The time that those have cost.", status.Faults.Sum(fault => fault.SecondsLost));
        OfJob("halo_bytes_total", "Halos sent between nodes.", status.Cost.RemoteHaloBytes);
        OfJob(
            "scratch_bytes_total",
            "Tiles read from and written to scratch space.",
            status.Cost.ScratchRead + status.Cost.ScratchWritten);
        OfJob(
            "checkpoint_age_seconds",
            "The time since this run last completed a checkpoint.",
            status.LastCheckpoint is { } then ? Stopwatch.GetElapsedTime(then).TotalSeconds : null);
        OfJob("memory_bytes", "The memory that the coordinator's process holds.", Environment.WorkingSet);
        OfNodes("node_memory_bytes", "The memory that its process holds.", node => node.ResidentBytes);
        OfNodes(
            "node_memory_limit_bytes",
            "The memory that its process may hold.",
            node => node.ResidentBytes is null ? null : node.Use.Resources.Memory);
        OfNodes("node_up", "0 if the node is silent.", node => node.State == "silent" ? 0 : 1);
        OfNodes("node_tiles", "The tiles that it hosts.", node => node.Tiles);
        OfNodes("node_threads", "Its compute threads.", node => node.Use.Resources.Threads);
        OfNodes("node_compute_seconds_total", "The time in which its threads computed.", node => node.Use.ComputeSeconds);
        OfNodes("node_thread_seconds_total", "The time of its rounds, times its threads.", node => node.Use.ThreadSeconds);
        return registry.CollectAndExportAsTextAsync(stream);
    }
}
