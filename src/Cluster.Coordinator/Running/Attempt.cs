using System.Diagnostics;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Rounds;
using Tessera.Node.Checkpoints;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Running;

/// <summary>
/// A job in one epoch, from loading to collecting. It is a sequence of calls to the tiles, and goes on when all have
/// answered. A fault interrupts it by never asking for the next call.
/// </summary>
/// <param name="job">What to do.</param>
/// <param name="lodgings">Where the epoch's tiles are.</param>
/// <param name="transfers">Moves the image to them and back.</param>
/// <param name="epoch">Its setting.</param>
/// <param name="observer">Who is told.</param>
internal sealed class Attempt(Job job, TileLodgings lodgings, TileTransfers transfers, Epoch epoch, IJobObserver observer)
{
    private readonly Schedule schedule = new(job.Problem, job.Stop, hasHoles: job.Plan.Census.Holes > 0);
    private readonly Ledger ledger = epoch.Ledger;

    /// <summary>The sums of the last round.</summary>
    private Tally tally = Tally.Zero;

    private bool hasKeptNodes;

    /// <summary>Whether the tiles have state that is worth a checkpoint.</summary>
    public bool IsIterating { get; private set; }

    /// <summary>If it is set, the attempt saves after this round, and is cancelled.</summary>
    public bool IsInterrupted { get; set; }

    /// <summary>Null if the sequence has ended so that another attempt may begin.</summary>
    public JobResult? Result { get; private set; }

    public IEnumerable<Call> Run()
    {
        job.Checkpoints?.Watch.NoteRest();
        Course course = job.Checkpoints?.Latest?.Manifest.CourseUnder(job.Stop) ?? schedule.Beginning;
        foreach (Call call in transfers.Load(job.Problem.At(course), keepsState: false))
            yield return call;
        if (job.Checkpoints?.Latest is { } checkpoint)
        {
            string? damage = null;
            job.Checkpoints.Watch.NoteProgress();
            yield return transfers.Restore(checkpoint, cause => damage ??= cause);
            job.Checkpoints.Watch.NoteRest();
            if (damage is not null)
            {
                Reject(job.Checkpoints, damage);
                yield break;
            }

            yield return Grant([new Pass(Routine.Resume)]);
            ledger.ResumedFrom ??= ledger.Furthest is null ? course.Iteration : null;
        }

        BeginAt(course);
        for (bool isDue = false; course.Stopped is null;)
        {
            (Pass[] round, Course before) = (schedule.NextRound(course), course);
            yield return Grant(round, isDue ? course : null);
            course = schedule.After(course, round, tally);
            Report(course);
            if (course.IsWidened && !before.IsWidened)
            {
                foreach (Call call in transfers.Load(job.Problem.At(course), keepsState: !course.History.IsEmpty))
                    yield return call;
                yield return Grant([new Pass(Routine.Resume)]);
            }

            if (course.Stopped is null)
                job.AfterRound?.Invoke(ledger);
            isDue = job.Checkpoints?.IsDue(before.Iteration, course) == true;
            foreach (Call call in IsInterrupted || course.Stopped is not null ? [] : lodgings.Rearrange(job.Problem.At(course)))
                yield return call;

            if (!IsInterrupted && !MustPause(course))
                continue;
            yield return Grant([], course);
            if (!IsInterrupted)
                yield break;
            observer.Notice($"Iteration {course.Iteration} is saved. Add --resume to continue from there.");
            throw new OperationCanceledException();
        }

        IsIterating = false;
        yield return Grant([new Pass(Routine.Finish), new Pass(Routine.Summarise)]);
        foreach (Call call in transfers.Collect())
            yield return call;
        foreach (NodeOffer node in epoch.Nodes)
            ledger.UseOf(node.Id).Tiles = lodgings.Tiles.Count(tile => tile.Node == node.Id);
        yield return new Call(
            job.IsEmbedded ? [] : [.. epoch.Nodes.Select(node => Peer.Clerk(0, node.Id))],
            _ => Message.Empty(MessageKind.Weigh),
            (clerk, reply) => ledger.UseOf(clerk.Node).PeakBytes = reply.Read(reader => reader.ReadInt64()));
        Result = new JobResult(course, (long)tally[Quantity.Unreached], tally[Quantity.Movement] / job.Plan.Census.Known, ledger);
    }

    /// <param name="round">Its passes.</param>
    /// <param name="saved">If it is given, each tile first saves itself as a checkpoint of this course.</param>
    private Call Grant(Pass[] round, Course? saved = null)
    {
        PendingCheckpoint? checkpoint = saved is null ? null : new(job.Checkpoints!, saved, epoch.Number, lodgings.Tiles.Length);
        Message grant = Message.Of(MessageKind.Round, writer =>
        {
            writer.WriteArray<Pass>(round);
            writer.Write(checkpoint?.Folder ?? "");
        });
        (long start, TimeSpan earlier) = (Stopwatch.GetTimestamp(), ledger.SolveTime);
        tally = Tally.Zero;
        void Take(Peer tile, Message reply)
        {
            if (reply.Kind == MessageKind.Saved)
            {
                (string failure, SavedTile file) = reply.Read(reader => (reader.ReadString(), reader.ReadValue<SavedTile>()));
                checkpoint!.Note(file, failure);
                return;
            }

            RoundReport report = reply.Read(RoundReport.Read);
            tally += report.Tally;
            ledger.Effort += report.Effort;
            ledger.UseOf(tile.Node).ComputeSeconds += report.Effort.ComputeSeconds;
            lodgings.Speeds.Note(tile.Node, report.Effort.ComputeSeconds);
            TimeSpan longer = earlier + Stopwatch.GetElapsedTime(start) - ledger.SolveTime;
            ledger.SolveTime += longer;
            foreach (NodeOffer node in epoch.Nodes)
            {
                NodeUse use = ledger.UseOf(node.Id);
                (use.Offer, use.ThreadSeconds) = (node, use.ThreadSeconds + node.Threads * longer.TotalSeconds);
            }
        }

        return new Call(lodgings.Tiles, _ => grant, Take)
        {
            Answers = checkpoint is null ? 1 : 2,
            Fail = cause => new JobFailedException($"A tile failed: {cause}{job.WayOut}"),
        };
    }

    /// <summary>When all nodes want to leave, only a checkpoint can take their tiles.</summary>
    private bool MustPause(Course course)
    {
        if (course.Stopped is not null || epoch.OtherNodes is not [])
            return false;
        if (job.Checkpoints is null && !hasKeptNodes)
            observer.Notice("All nodes want to leave. Without --checkpoint, they stay until another joins or the job ends.");
        hasKeptNodes = true;
        return job.Checkpoints is not null;
    }

    private void Reject(CheckpointStore store, string cause)
    {
        store.RejectLatest();
        ledger.Faults.Observe(Fault.Corrupt);
        string fallback = store.Latest is null ? "the input" : "the one before";
        observer.Notice($"A checkpoint is corrupt: {cause} Falling back to {fallback}.");
    }

    private void BeginAt(Course course)
    {
        int nodes = ledger.Nodes.Count;
        if (ledger.Furthest is not null || ledger.Recoveries > 0 || course.Iteration > 0)
            observer.Notice($"Continuing from iteration {course.Iteration} on {nodes} {(nodes == 1 ? "node" : "nodes")}.");
        IsIterating = true;
        Reach(course);
    }

    private void Reach(Course course)
    {
        ledger.Furthest = Math.Max(ledger.Furthest ?? 0, course.Iteration);
        ledger.Faults.NoteIteration(course.Iteration);
    }

    private void Report(Course course)
    {
        Reach(course);
        if (!course.History.IsEmpty)
            observer.RoundFinished(course.History[^1]);
    }
}
