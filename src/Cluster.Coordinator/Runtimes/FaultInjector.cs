using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Monitoring;
using Tessera.Node.Hosting;
using Tessera.Node.Workers;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Carries out planned faults, on the runtime's own processes and on the job's checkpoints.</summary>
internal sealed class FaultInjector(IEnumerable<PlannedFault> plan, LocalNodes local, TimeSpan failureTimeout)
{
    /// <summary>How long a node is slowed, which is enough to measure its speed and move tiles off it.</summary>
    private static readonly TimeSpan Slowness = TimeSpan.FromSeconds(20);

    private static readonly TimeSpan Dropping = TimeSpan.FromSeconds(5);

    private readonly List<PlannedFault> due = [.. plan.OrderBy(fault => fault.Iteration)];

    /// <summary>The nodes that a fault is already taking away. One that returns has another id.</summary>
    private readonly HashSet<int> struck = [];

    /// <summary>The faults that have not been injected yet.</summary>
    public IReadOnlyList<PlannedFault> Pending => due;

    /// <summary>How long a node is frozen or cut off, which is enough for it to be given up.</summary>
    private TimeSpan Absence => failureTimeout + TimeSpan.FromSeconds(3);

    /// <summary>
    /// Injects the faults that are due. One that finds no node or checkpoint waits for a later round.
    /// </summary>
    public void Inject(JobMetrics job, Checkpoint? latest, Action<string> notice)
    {
        foreach (PlannedFault fault in due.TakeWhile(fault => fault.Iteration <= job.Furthest).ToArray())
        {
            if (fault.Kind == PlannedFault.KillCoordinator)
            {
                notice($"Injected {fault.Kind} at iteration {job.Furthest}.");
                Process.GetCurrentProcess().Kill();
            }

            if (!TryInject(fault.Kind, job, latest))
                continue;
            due.Remove(fault);
            string where = job.Faults.All[^1].Node is { } node ? $", on the node at {node}" : "";
            notice($"Injected {fault.Kind} at iteration {job.Furthest}{where}.");
        }
    }

    /// <summary>Changes the last byte of one of its files.</summary>
    private static bool Corrupt(Checkpoint? checkpoint)
    {
        if (checkpoint is null)
            return false;
        using var file =
            new FileStream(Path.Combine(checkpoint.Folder, checkpoint.Manifest.Files[0].Name), FileMode.Open);
        file.Position = file.Length - 1;
        int last = file.ReadByte();
        file.Position = file.Length - 1;
        file.WriteByte((byte)(last + 1));
        return true;
    }

    private bool TryInject(string kind, JobMetrics job, Checkpoint? latest)
    {
        if (kind is Fault.Join or Fault.Corrupt)
        {
            if (kind == Fault.Corrupt && !Corrupt(latest))
                return false;
            int target = kind == Fault.Join ? local.Add() : latest!.Manifest.State.Iteration;
            job.Faults.Inject(kind, effects: [kind], target, node: null, TimeSpan.Zero);
            return true;
        }

        NodeResources[] healthy =
            [.. job.Nodes.Where(node => !struck.Contains(node.Id) && job.Tiles.Any(tile => tile.Node == node.Id))];
        if (local.Youngest(healthy.Select(node => node.Process)) is not { } process)
            return false;
        int victim = healthy.First(node => node.Process == process.Id).Id;
        TimeSpan lasting = kind == PlannedFault.Slow ? Slowness : kind == PlannedFault.Drop ? Dropping : TimeSpan.Zero;
        if (lasting == TimeSpan.Zero)
            struck.Add(victim);

        // A node that is frozen or cut off is lost, and then joins again.
        string[] effects = lasting > TimeSpan.Zero ? [] : kind == Fault.Leave ? [kind] : [Fault.Lost, Fault.Join];
        job.Faults.Inject(kind, effects, process.Id, job.Addresses[victim], lasting);
        Action inject = kind switch
        {
            PlannedFault.Kill => process.Kill,
            PlannedFault.Freeze => () => process.Freeze(Absence),
            Fault.Leave => process.AskToLeave,
            _ => () => process.Simulate(
                Enum.Parse<NodeFault>(kind, ignoreCase: true), kind == PlannedFault.Partition ? Absence : lasting),
        };
        inject();
        return true;
    }
}
