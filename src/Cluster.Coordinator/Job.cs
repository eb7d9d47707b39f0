using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;
using ArrayFile = Tessera.Imaging.Arrays.ArrayFile;

namespace Tessera.Coordinator;

/// <summary>A problem with its input and output.</summary>
internal sealed record Job(Problem Problem, StopRule Stop, Plan Plan, IImageSource Input, IImageSink Output)
{
    /// <summary>What looked doubtful while it was prepared.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    public CheckpointStore? Checkpoints { get; init; }

    /// <summary>Null if its output is not a file's. Otherwise the output passes results on to this.</summary>
    public Handover? Handover { get; init; }

    /// <summary>What its nodes are told.</summary>
    public Briefing Briefing { get; init; } = Briefing.Unlimited;

    /// <summary>Those that its input reads.</summary>
    public IReadOnlyList<ArrayFile> Files { get; init; } = [];

    /// <summary>Whether its tiles are in this process, and read and write for themselves.</summary>
    public bool IsEmbedded { get; init; }

    /// <summary>Called in the coordinator's actor after each round but the last.</summary>
    public Action<Ledger>? AfterRound { get; init; }

    /// <summary>The end of a message that it has failed.</summary>
    public string WayOut => Checkpoints?.Latest is null ? "" : " The last checkpoint is intact; --resume continues from it.";

    public MemoryNeed NeedOf(Blueprint blueprint) => new(blueprint, Plan.Census, Files);

    /// <summary>Refuses it if such processes cannot hold one tile each.</summary>
    public void CheckMemory(IReadOnlyList<NodeOffer> nodes)
    {
        MemoryNeed need = NeedOf(Solver.Build(Problem, VectorWidth.Best));
        new Quarters(Plan, need, Placement.Of(Plan, need, nodes), nodes).CheckMemory();
    }
}

/// <summary>Its methods may be called from several threads.</summary>
internal interface IJobObserver
{
    void RoundFinished(Measurement measurement);

    /// <summary>Something that the user should know now, such as a lost node.</summary>
    void Notice(string text);

    /// <summary>A phase other than the rounds has come this far, from 0 to 1.</summary>
    void Advance(string phase, double share)
    {
    }

    /// <summary>Called on each tick, and when the nodes change.</summary>
    void NoteOverview(Overview overview)
    {
    }

    /// <summary>The nodes that have missed several greetings, and may be about to be given up.</summary>
    void NoteSilent(int[] nodes)
    {
    }
}

/// <summary>A finished job.</summary>
/// <param name="Course">Its measurements and why it stopped.</param>
/// <param name="Unreached">Holes with no path to a known voxel, which were left as they came.</param>
/// <param name="MeanMovement">The mean distance from a known voxel's data to its result.</param>
/// <param name="Ledger">What it took.</param>
internal sealed record JobResult(Course Course, long Unreached, double MeanMovement, Ledger Ledger);

/// <summary>The job started and could not be finished. The message names the cause.</summary>
internal sealed class JobFailedException(string message, Exception? cause = null) : Exception(message, cause)
{
    public static JobFailedException OfChangedInput() =>
        new("The input, its mask or its weights have changed since they were first read.\nRestore them, or run the job afresh.");
}
