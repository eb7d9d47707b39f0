using Tessera.Coordinator.Checkpoints;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Carries out the faults of --inject, on the job's own nodes and checkpoints.</summary>
internal sealed class Saboteur(IEnumerable<PlannedFault> plan, LocalNodes local, TimeSpan failureTimeout)
{
    /// <summary>Long enough for the node's speed to be measured, and for tiles to be moved off it.</summary>
    private static readonly TimeSpan Slowness = TimeSpan.FromSeconds(20);

    private static readonly TimeSpan Dropping = TimeSpan.FromSeconds(5);

    private readonly List<PlannedFault> due = [.. plan.OrderBy(fault => fault.Iteration)];

    /// <summary>The nodes that are on their way out. One that returns has another id.</summary>
    private readonly HashSet<int> doomed = [];

    public IReadOnlyList<PlannedFault> Unstruck => due;

    /// <summary>Long enough for the node to be given up.</summary>
    private TimeSpan Absence => failureTimeout + TimeSpan.FromSeconds(3);

    /// <summary>A fault that finds no node or checkpoint to strike waits for a later round.</summary>
    public void Strike(Job job, Ledger ledger, Action<string> notice)
    {
        foreach (PlannedFault fault in due.TakeWhile(fault => fault.Iteration <= ledger.Furthest).ToArray())
        {
            if (!TryStrike(fault.Kind, job, ledger))
                continue;
            due.Remove(fault);
            notice($"Injected {fault.Kind} at iteration {ledger.Furthest}{(ledger.Faults.All[^1].Node is { } node ? $", on the node at {node}" : "")}.");
        }
    }

    /// <summary>Raises the last byte of one tile's file.</summary>
    private static bool Corrupt(Checkpoint? checkpoint)
    {
        if (checkpoint is null)
            return false;
        using var file = new FileStream(Directory.GetFiles(checkpoint.Folder, "tile-*").Min()!, FileMode.Open);
        file.Position = file.Length - 1;
        int last = file.ReadByte();
        file.Position = file.Length - 1;
        file.WriteByte((byte)(last + 1));
        return true;
    }

    private bool TryStrike(string kind, Job job, Ledger ledger)
    {
        if (kind is Fault.Join or Fault.Corrupt)
        {
            if (kind == Fault.Corrupt && !Corrupt(job.Checkpoints?.Latest))
                return false;
            ledger.Faults.Inject(kind, kind == Fault.Join ? local.Add() : 0, node: null, TimeSpan.Zero);
            return true;
        }

        IEnumerable<NodeOffer> healthy = ledger.Nodes.Where(node => !doomed.Contains(node.Id) && ledger.Tiles.Any(tile => tile.Node == node.Id));
        if (local.Youngest(healthy.Select(node => node.Process)) is not { } process)
            return false;
        int victim = healthy.First(node => node.Process == process.Id).Id;
        TimeSpan lasting = kind == PlannedFault.Slow ? Slowness : kind == PlannedFault.Drop ? Dropping : TimeSpan.Zero;
        if (lasting == TimeSpan.Zero)
            doomed.Add(victim);
        ledger.Faults.Inject(kind, process.Id, ledger.Addresses[victim], lasting);
        Action strike = kind switch
        {
            PlannedFault.Kill => process.Kill,
            PlannedFault.Freeze => () => process.Freeze(Absence),
            Fault.Leave => process.AskToLeave,
            _ => () => process.Impair(Enum.Parse<Ailment>(kind, ignoreCase: true), kind == PlannedFault.Partition ? Absence : lasting),
        };
        strike();
        return true;
    }
}
