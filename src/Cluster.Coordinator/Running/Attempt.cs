using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Rounds;
using Tessera.Node.Checkpoints;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>
/// A job in one epoch, from loading to collecting. It is a sequence of calls to the tiles, and goes on when all have
/// answered. A fault interrupts it by never asking for the next call.
/// </summary>
/// <param name="job">What to do.</param>
/// <param name="transfers">Moves the image to the epoch's tiles and back.</param>
/// <param name="ledger">What all attempts have taken and reached.</param>
/// <param name="observer">Who is told.</param>
/// <param name="epoch">Its number.</param>
/// <param name="canUseNewNodes">Asked after each checkpoint.</param>
internal sealed class Attempt(
    Job job, TileTransfers transfers, Ledger ledger, IJobObserver observer, long epoch, Func<bool> canUseNewNodes)
{
    private readonly Schedule schedule = new(job.Problem, job.Stop, hasHoles: job.Plan.Census.Holes > 0);

    /// <summary>The sums of the last round.</summary>
    private Tally tally = Tally.Zero;

    /// <summary>Whether the tiles have state that is worth a checkpoint.</summary>
    public bool IsIterating { get; private set; }

    /// <summary>If it is set, the attempt saves after this round, and is cancelled.</summary>
    public bool IsInterrupted { get; set; }

    /// <summary>Null if the sequence has ended so that another attempt may begin.</summary>
    public JobResult? Result { get; private set; }

    public IEnumerable<Call> Run()
    {
        Course course = job.Checkpoints?.Latest?.Manifest.Course ?? schedule.Beginning;
        foreach (Call call in Load(course, keepsState: false))
            yield return call;

        if (job.Checkpoints?.Latest is { } checkpoint)
        {
            Call restore = transfers.Restore(checkpoint);
            yield return restore;
            if (restore.Failure is { } cause)
            {
                Reject(job.Checkpoints, cause);
                yield break;
            }

            yield return Grant([new Pass(Routine.Resume)]);
            ledger.ResumedFrom ??= ledger.Furthest is null ? course.Iteration : null;
        }

        BeginAt(course);
        while (course.Stopped is null)
        {
            (Pass[] round, Course before) = (schedule.NextRound(course), course);
            yield return Grant(round);
            course = schedule.After(course, round, tally);
            Report(course);
            if (course.IsWidened && !before.IsWidened)
            {
                foreach (Call call in Load(course, keepsState: !course.History.IsEmpty))
                    yield return call;
                yield return Grant([new Pass(Routine.Resume)]);
            }

            if (job.Checkpoints is not { } store || !(IsInterrupted || store.IsDue(before.Iteration, course)))
                continue;

            foreach (Call call in Save(store, course))
                yield return call;
            if (IsInterrupted)
            {
                observer.Notice($"Iteration {course.Iteration} is saved. Add --resume to continue from there.");
                throw new OperationCanceledException();
            }

            if (canUseNewNodes())
                yield break;
        }

        IsIterating = false;
        yield return Grant([new Pass(Routine.Finish), new Pass(Routine.Summarise)]);
        foreach (Call call in transfers.Collect())
            yield return call;
        Result = new JobResult(
            course, (long)tally[Quantity.Unreached], tally[Quantity.Movement] / job.Plan.Census.Known, ledger);
    }

    private IEnumerable<Call> Load(Course course, bool keepsState)
    {
        if (course.IsWidened)
            Placement.CheckRoomForDoubles(job, ledger.Nodes);
        return transfers.Load(job.Problem.At(course).Precision, keepsState);
    }

    private Call Grant(Pass[] round)
    {
        Message grant = Message.Of(MessageKind.Round, writer => writer.WriteArray<Pass>(round));
        (long start, TimeSpan earlier) = (Stopwatch.GetTimestamp(), ledger.SolveTime);
        tally = Tally.Zero;
        return new Call(_ => grant, (_, reply) =>
        {
            RoundReport report = reply.Read(RoundReport.Read);
            tally += report.Tally;
            ledger.Effort += report.Effort;
            ledger.SolveTime = earlier + Stopwatch.GetElapsedTime(start);
        });
    }

    private IEnumerable<Call> Save(CheckpointStore store, Course course)
    {
        string folder = store.Begin(course, epoch);
        Message request = Message.Of(MessageKind.Save, writer => writer.Write(folder));
        List<SavedTile> files = [];
        var save =
            new Call(_ => request, (_, reply) => files.Add(reply.Read(Wire.ReadValue<SavedTile>))) { MayFail = true };
        yield return save;
        if (save.Failure is { } cause)
            throw store.GiveUp(folder, course, cause);
        store.Commit(folder, course, files);
    }

    private void Reject(CheckpointStore store, string cause)
    {
        store.RejectLatest();
        string fallback = store.Latest is null ? "the input" : "the one before";
        observer.Notice($"A checkpoint is corrupt: {cause} Falling back to {fallback}.");
    }

    private void BeginAt(Course course)
    {
        int nodes = ledger.Nodes.Count;
        if (ledger.Furthest is not null || ledger.Recoveries > 0 || course.Iteration > 0)
            observer.Notice(
                $"Continuing from iteration {course.Iteration} on {nodes} {(nodes == 1 ? "node" : "nodes")}.");
        (IsIterating, ledger.Furthest) = (true, Math.Max(ledger.Furthest ?? 0, course.Iteration));
    }

    private void Report(Course course)
    {
        if (course.Iteration > ledger.Furthest)
            (ledger.Furthest, ledger.FruitlessRecoveries) = (course.Iteration, 0);
        if (!course.History.IsEmpty)
            observer.RoundFinished(course.History[^1]);
    }
}
