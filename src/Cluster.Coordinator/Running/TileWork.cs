using Tessera.Coordinator.Planning;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>A job's tiles, from loading to collecting, in as many attempts as it takes.</summary>
internal sealed class TileWork(Job job, IJobObserver observer) : Undertaking(job.Briefing)
{
    private readonly Lazy<Blueprint> blueprint = new(() => Solver.Build(job.Problem, VectorWidth.Best));
    private Ledger? ledger;
    private Attempt? attempt;

    public JobResult? Result => attempt?.Result;

    public override bool IsDone => Result is not null;

    public override long Progress => ledger?.Furthest ?? 0;

    public override bool NeedsNodes => true;

    public override bool IsInterrupted => attempt?.IsInterrupted == true;

    public override string WayOut => job.WayOut;

    public override IEnumerable<Call> Begin(Epoch epoch)
    {
        MemoryNeed need = job.NeedOf(blueprint.Value);
        Peer[] tiles = Placement.Of(job.Plan, need, epoch.Nodes);
        new Quarters(job.Plan, need, tiles, epoch.Nodes).CheckMemory();
        (ledger, epoch.Ledger.Nodes) = (epoch.Ledger, epoch.Nodes);
        epoch.Engage(epoch.Nodes, tiles);
        var lodgings = new TileLodgings(job, blueprint.Value, tiles, epoch, observer);
        attempt = new Attempt(job, lodgings, new TileTransfers(job, blueprint.Value, lodgings, epoch, observer), epoch, observer);
        return attempt.Run();
    }

    /// <summary>Stops at once, unless there is state to save: then at the end of the round.</summary>
    public override void Interrupt()
    {
        if (job.Checkpoints is null || attempt is not { IsIterating: true })
            throw new OperationCanceledException();
        attempt.IsInterrupted = true;
        observer.Notice("Stopping after this round, with a checkpoint. Interrupt again to stop at once.");
    }
}
