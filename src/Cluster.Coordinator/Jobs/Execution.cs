using System.Diagnostics;
using System.IO.Hashing;
using System.Text.Json;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Scheduling;
using Tessera.Coordinator.Stages;
using Tessera.Imaging;
using Tessera.Imaging.Storage;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Coordinator.Jobs;

/// <summary>One run of a job. It opens the files, and carries out the stages that the job's recipe asks for.</summary>
/// <param name="spec">What the user asks for.</param>
/// <param name="scheduler">The job's scheduler.</param>
internal sealed class Execution(JobSpec spec, Scheduler scheduler) : IStageRunner, IDisposable
{
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly FileContext context = spec.FilesWith(scheduler.Own.Resources.Threads, scheduler.Cancellation);
    private readonly List<CountChange> counts = [];
    private readonly Rehearsal rehearsal = new(scheduler.StartUp);
    private JobFiles? files;
    private OutputCommitter? committer;
    private CheckpointStore? checkpoints;
    private Solution? solution;
    private double? shareOfData;
    private ulong inputKey;
    private long heldByOutputs;

    /// <summary>The known voxels in the tiles that are not constant, or 0 if the input was not surveyed.</summary>
    private long variedVoxels;

    public JobPlan Plan { get; private set; } = null!;

    public IRestorable Input => Plan.Input;

    public JobFiles Files => files!;

    public Problem Problem => Plan.Problem;

    public bool IsLocal => scheduler.IsLocal;

    /// <summary>
    /// An earlier survey of this input. It is recut for the new tiles, which saves reading the input again.
    /// </summary>
    public Survey? KnownSurvey { get; set; }

    /// <summary>The problem of the last survey stage, which tells the memory that solving will take.</summary>
    public Problem? Surveyed { get; private set; }

    /// <summary>The hook that injects faults between rounds, which is given the latest checkpoint.</summary>
    public Action<Checkpoint?>? AfterRound { get; init; }

    /// <summary>After this time without an answer, the checkpoint directory is warned of.</summary>
    public TimeSpan StorageTimeout { get; init; } = Hello.DefaultFailureTimeout;

    /// <summary>The open file and the stamp of all inputs, if the job is one slice of a batch.</summary>
    public (ImageStack Stack, ulong? Stamp)? Batch { get; init; }

    /// <summary>
    /// Whether the input's files can change what is written after the tiles have read them. A batch checks that itself.
    /// </summary>
    private bool RereadsInput =>
        Batch is null && (!IsLocal || Input is ManifoldImage { Array.File.IsReadByBox: true });

    /// <param name="inMemory">An image that stands in for the spec's input file.</param>
    public JobResult Run(IRestorable? inMemory = null)
    {
        Open(writes: true, inMemory);
        Plan.Recipe.Run(this);
        var result = new JobResult(Plan, solution!, scheduler.Metrics, clock.Elapsed)
        {
            CoordinatorBytes = files!.Traffic + scheduler.Files.Traffic,
            Counts = counts,
        };
        if (spec.Beside.Picture is not null)
            SpentBuffers.MakeRoom(OutputMemory.BytesOfDrawing);
        committer!.Describe(result);
        return result;
    }

    /// <summary>Opens the input, and reserves the outputs if the job is to write them.</summary>
    public void Open(bool writes, IRestorable? inMemory = null)
    {
        Manifest? resumed = spec.Checkpoints is { Resume: true, Directory: var directory }
            ? CheckpointStore.Peek(context.Store, RealPath.ForOpening(directory))
            : null;
        void OpenWith(Findings? findings)
        {
            Plan = new JobPlan(spec, context, resumed?.Job, findings, inMemory, Batch?.Stack);
            files = new JobFiles(Input, context);
            heldByOutputs = writes && Batch is null ? OutputMemory.Check(Plan, spec.Memory) : 0;
            committer = writes ? new OutputCommitter(Plan, files, context, scheduler) : null;
        }

        if (IsLocal && spec.Input.Scan is not null)
            rehearsal.AddForScan();

        // The headers alone show most of what can be wrong with a job, and that is refused before any node is awaited.
        OpenWith(IsLocal ? null : Findings.NotLookedAt);
        string[] paths = [.. Input.Paths.OfType<string>().Where(path => path != Plan.Spec.Input.Kernel)];
        JobSpec ofTiles = IsLocal ? Plan.Spec with { Memory = spec.Memory - heldByOutputs } : Plan.Spec;
        scheduler.Opening =
            new OpenJob(
                ofTiles, paths, Batch?.Stamp ?? (inMemory is null ? FileStamp.Of(context.Store, paths) : null), null);
        scheduler.Files.Store = (LocalStore)context.Store;
        Array.ForEach([.. paths, spec.Target], path => scheduler.Files.Allow(path));
        if (spec.Checkpoints is not null)
            OpenCheckpoints(spec.Checkpoints, resumed);
        if (ReferenceEquals(Input.Findings, Findings.NotLookedAt))
        {
            Findings found = ((IStageRunner)this).Once("looking", new LookAtValues());
            Close();
            OpenWith(found);
        }

        scheduler.Opening = scheduler.Opening with { Findings = Input.Findings };
        scheduler.Own.Share(scheduler.Job, files!);
        foreach (string warning in Plan.Warnings.Concat(committer?.Losses ?? []))
            Warn(warning);
    }

    public TResult[] Map<TResult>(string phase, Tiling boxes, MapTask<TResult> task) where TResult : notnull =>
        scheduler.Map(phase, boxes, () => task);

    public Survey Survey(Problem problem, Transform transform)
    {
        if (IsLocal)
            rehearsal.Add(problem);
        Survey survey = SurveyOf(Surveyed = problem, transform, Input.Size);
        return survey.Census is not { Known: 0 } voxels ? survey : throw new Refusal.NoUsableVoxel(
            $"{Input.Paths[0]} has no usable voxel: {voxels.Outside + voxels.Filled} are empty, masked out or to be " +
            $"filled, and {voxels.Damaged} are damaged.\nCheck its values, its mask and its manifold.").ToException();
    }

    public Problem WithAlpha(Problem problem, Func<AlphaChoice> choose) => Plan.WithAlpha(problem, () =>
    {
        AlphaChoice choice = choose();
        foreach (string doubt in choice.Warnings)
            Warn(doubt);
        return choice.Alpha;
    });

    public void Iterate(IterateSpec stage)
    {
        stage = spec.Share < 1 ? Cropped(stage) : stage;
        (Problem problem, _, Survey survey) = stage;
        scheduler.Metrics.SurveyTime = clock.Elapsed - scheduler.Metrics.JoinTime;

        // A job that cannot run must leave the checkpoints of an earlier one as they are.
        committer!.CheckTiles(survey.Tiling);
        committer.CheckRoom(stage, variedVoxels);
        var need = new MemoryNeed(Solver.Build(problem, VectorWidth.Best), survey.Census, Input.Files);
        if (scheduler.Available is [_, ..] nodes)
            new MemoryPlan(survey, need, TilePlacement.Of(survey, need, nodes), nodes).CheckMemory();
        checkpoints?.Serve(Plan.IdentityOf(problem, survey.Fingerprint), survey, Warn);
        foreach (string carried in Plan.CarriedChoices(problem))
            Warn(carried);
        checkpoints?.Watch.Start(StorageTimeout, Warn);
        if (Plan.LossOfAnisotropy is { } loss)
            Warn(loss);

        scheduler.Observer.BeginSolving(Plan.Stop, survey.Tiling);
        solution = new IterateStage(stage, Plan.Stop, () => committer.Begin(stage))
        {
            Checkpoints = checkpoints,
            Files = Input.Files,
            AfterRound = () => AfterRound?.Invoke(checkpoints?.Latest),
        }.Run(scheduler);
    }

    public WrittenResult? Commit()
    {
        long start = Stopwatch.GetTimestamp();
        solution = committer!.Filter(solution!);
        Locality locality = committer.Assemble(solution);
        if (RereadsInput && FileStamp.Of(context.Store, scheduler.Opening.Files) != scheduler.Opening.Stamp)
            CheckInputAgain(solution.Spec, locality);
        WrittenResult? written = committer.Commit(solution);
        scheduler.Metrics.CollectTime += Stopwatch.GetElapsedTime(start);
        checkpoints?.MarkFinished();
        committer.WriteMaps(solution);
        return written;
    }

    public void Warn(string text) => scheduler.Observer.Warn(text);

    public void Report(CountChange change) => counts.Add(change);

    public void Dispose()
    {
        Close();
        checkpoints?.Dispose();
    }

    private void Close()
    {
        committer?.Dispose();
        files?.Dispose();
        Plan?.Dispose();
    }

    private void OpenCheckpoints(CheckpointSpec wanted, Manifest? resumed)
    {
        checkpoints = CheckpointStore.Open((LocalStore)context.Store, wanted);
        scheduler.Files.Allow(checkpoints.Directory, writes: true);
        if (scheduler.Opening.Stamp is not { } stamp)
            return;

        // Only a job that resumes is told that its file is one image, so that is no part of the key.
        InputSpec input = Plan.Spec.Input with { Options = Plan.Spec.Input.Options with { IsWhole = false } };
        byte[] options = JsonSerializer.SerializeToUtf8Bytes(input, RecipeJson.Default.InputSpec);
        inputKey = XxHash3.HashToUInt64(options, (long)stamp);
        if (resumed?.Survey?.InputKey == inputKey
            && (resumed.Job.Recipe, resumed.Job.RecipeRevision) == (Plan.Recipe.Name, Plan.Recipe.Revision))
            KnownSurvey = resumed.Survey;
    }

    /// <summary>Chooses the tile size for a grid of this extent, and surveys the input in such tiles.</summary>
    private Survey SurveyOf(Problem problem, Transform transform, Int3 extent)
    {
        double share = shareOfData ??= ((IStageRunner)this).Once("sampling", new EstimateShareOfData());
        var need = new MemoryNeed(Solver.Build(problem, VectorWidth.Best), KnownSurvey?.Census ?? default, Input.Files);
        Epoch last = scheduler.Latest!;

        // Surveying a job that is far too large could take hours, so it is refused on an estimate.
        double least = Input.Size.Volume * EstimateShareOfData.LowerBound(share) * need.BytesPerVoxel;
        double memory = last.Nodes.Sum(node => (double)node.Memory);
        double free = last.Workers.Values.DistinctBy(node => (node.Machine, node.Scratch))
            .Sum(node => (double)node.FreeBytes);
        if (least > memory && least > free)
            throw MemoryPlan.NoRoom(memory, least, free, context.ScratchFolder);

        Int3 size = spec.TileSize ?? new TileSizing(need, extent, share, last.Nodes).Choose(inCluster: !IsLocal);
        Tiling tiling = Recipes.Stages.Survey.Cut(Input.Size, size);
        need.CheckSurvey(tiling, last.Nodes);
        var task = new SurveyBox(transform, Fingerprints: checkpoints is not null || RereadsInput);
        if (KnownSurvey is not null)
            return KnownSurvey.Recut(tiling);
        BoxSurvey[] boxes = Map("surveying", tiling, task);
        if (Plan.Spec.Input.Options.WeightsPath is { } weights && transform is not Transform.Cropped
            && boxes.Any(box => box.Census.Known > 0) && !boxes.Any(box => box.HasWeight))
        {
            throw new Refusal.NoUsableVoxel(
                $"{Setting.Weights.Mention(weights)} is 0 or NaN at every voxel that has data and is not masked out, " +
                "so the result would not depend on the input.\nCheck the file, or leave the weights out.")
                    .ToException();
        }

        variedVoxels = boxes.Where(box => box.IsVaried).Sum(box => box.Census.Known);
        return Recipes.Stages.Survey.Of(tiling, boxes) with { InputKey = inputKey };
    }

    private IterateSpec Cropped(IterateSpec whole)
    {
        Box part = whole.Survey.FirstPart(spec.Share);
        var transform = new Transform.Cropped(whole.Transform, part);
        return SurveyOf(whole.Problem, transform, part.Size) is { Census.Known: > 0 } survey
            ? whole with { Transform = transform, Survey = survey }
            : throw new InputException(
                $"{Input.Paths[0]} has no usable voxel in its first {part.Size}, so it is too small for " +
                $"{Setting.Weak.Mention()}.");
    }

    /// <summary>
    /// The input's modification time changed during the job. Hash it again, and fail if its contents differ.
    /// </summary>
    private void CheckInputAgain(IterateSpec solved, Locality locality)
    {
        var task = new SurveyBox(solved.Transform, Fingerprints: true);
        BoxSurvey[] boxes = scheduler.Map("checking the input", solved.Survey.Tiling, () => task, locality);
        if (Recipes.Stages.Survey.Of(solved.Survey.Tiling, boxes).Fingerprint != solved.Survey.Fingerprint)
            throw JobFailedException.OfChangedInput();
    }
}
