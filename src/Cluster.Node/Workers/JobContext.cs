using Tessera.Imaging.Storage;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Workers;

/// <summary>
/// What the tiles and the executor of one job share in one process. Its files stay open across epochs.
/// </summary>
internal sealed class JobContext(Worker worker) : IDisposable
{
    private readonly object gate = new();
    private readonly Lock opening = new();
    private readonly CancellationTokenSource ended = new();

    /// <summary>A stage graph holds working memory, which serves all the tiles that its thread runs.</summary>
    private readonly ThreadLocal<(Problem Problem, StageGraph Graph)?> graphs = new();

    private (OpenJob Request, FileContext Context, bool IsScratchShared)? opened;
    private bool? seesInput;
    private ITileFiles? shared;
    private JobFiles? own;
    private EpochContext? current;

    public Worker Worker => worker;

    public string Scratch => Local.ScratchFolder;

    public int Threads => Local.Threads;

    /// <summary>The job's files. A node opens them on first use, since it may never be given work.</summary>
    public ITileFiles Files
    {
        get
        {
            lock (opening)
            {
                ended.Token.ThrowIfCancellationRequested();
                return shared ?? (own ??= OpenFiles(opened!.Value.Request));
            }
        }
    }

    public WorkerStatus Status => new(
        seesInput == true,
        Scratch,
        opened!.Value.IsScratchShared ? "" : Environment.MachineName,
        Local.FreeBytes,
        worker.Resources.IsRemote ? SpentBuffers.PeakOfProcess : 0);

    private FileContext Local => opened?.Context ?? throw new InvalidOperationException("The job was not opened.");

    public void Share(ITileFiles files) => shared = files;

    /// <summary>Takes the job's settings, and finds out whether this process sees its input.</summary>
    public WorkerStatus Open(OpenJob request)
    {
        (JobSpec job, var store) = (request.Job, new LocalStore(request.Job.WorkingDirectory));
        string? named = worker.Scratch ?? job.Scratch;
        if (named is not null)
            store.CreateFolder(named);
        bool isShared = named is null && store.IsFolder(job.ScratchFolder);
        FileContext context = job.FilesWith(Math.Min(worker.Resources.Threads, job.NodeThreads), ended.Token) with
        {
            ScratchFolder = store.FullPath(named ?? (isShared ? job.ScratchFolder : Path.GetTempPath())),
            Memory = Math.Min(worker.Resources.Memory, job.Memory),
        };
        opened = (request, context, isShared);
        seesInput ??= shared is not null || store.HasSameFiles(request.Files, request.Stamp);
        return Status;
    }

    /// <summary>The store in which this process can use a checkpoint's folder. Its files are read only once.</summary>
    public IStore StoreFor(string path, bool writes) =>
        Local.Store.Or(shared is null ? Remote(caches: false) : null, path, writes);

    public StageGraph GraphFor(Problem problem) =>
        (graphs.Value?.Problem == problem ? graphs.Value : graphs.Value = (problem, Build(problem)))!.Value.Graph;

    /// <summary>
    /// Returns the epoch's context, or null if that epoch has passed. Entering a later epoch ends the current one,
    /// which frees its tiles.
    /// </summary>
    public EpochContext? Enter(int epoch)
    {
        lock (gate)
        {
            if (!ended.IsCancellationRequested && !(current?.Number >= epoch))
            {
                current?.Dispose();
                current = new EpochContext(this, epoch);
                Monitor.PulseAll(gate);
            }

            return !ended.IsCancellationRequested && current?.Number == epoch ? current : null;
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            ended.Cancel();
            current?.Dispose();
            Monitor.PulseAll(gate);
        }

        // A thread may still be opening the files, and the caller must not wait for it.
        worker.Flush(() =>
        {
            lock (opening)
            {
                own?.Dispose();
                own?.Input.Dispose();
            }
        });
    }

    private StageGraph Build(Problem problem) => Solver.Build(problem, worker.Resources.VectorBits);

    private RemoteStore Remote(bool caches = true) =>
        new(worker.AskCoordinator ?? AskCoordinator, caches ? Local : null);

    private JobFiles OpenFiles(OpenJob request)
    {
        FileContext context = seesInput == true ? Local : Local with { Store = Remote() };
        return new JobFiles(request.Job.Input.Open(context, request.Findings).Image, Local) { Coordinator = Remote() };
    }

    /// <summary>
    /// Blocks until the reply has come. If the epoch ends first, the request is repeated in the next one, because the
    /// open files outlive an epoch and would remember a failed read.
    /// </summary>
    private FileReply AskCoordinator(FileRequest request)
    {
        for (EpochContext? asked = null; ;)
        {
            lock (gate)
            {
                while (current == asked && !ended.IsCancellationRequested)
                    Monitor.Wait(gate);
                ended.Token.ThrowIfCancellationRequested();
                asked = current;
            }

            if (asked!.AskCoordinator(request) is { } reply)
                return reply;
        }
    }
}
