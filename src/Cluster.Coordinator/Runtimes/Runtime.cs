using Tessera.Coordinator.Batches;
using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Jobs;
using Tessera.Coordinator.Monitoring;
using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Scheduling;
using Tessera.Imaging;
using Tessera.Node.Clustering;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// Owns an actor system and its nodes, and runs jobs on them, in turn or side by side. A job that fails leaves the
/// runtime standing. Jobs share the threads, but each keeps only to its own limit on memory.
/// </summary>
internal abstract class Runtime : IDisposable
{
    /// <summary>
    /// A stall is declared only after this many failure timeouts, so that membership can find a lost node first.
    /// </summary>
    private const int TimeoutsPerStall = 4;

    /// <summary>
    /// The number of the latest job. It starts at random, so that a frame for an earlier coordinator at this address is
    /// not taken for one of ours.
    /// </summary>
    private long lastJob = Random.Shared.NextInt64(1L << 62);
    private readonly Dictionary<long, JobMailbox> jobs = [];
    private readonly Lock injecting = new();
    private NodeList nodes = NodeList.Empty;
    private Exception? failure;

    /// <param name="threads">The compute threads of this process.</param>
    /// <param name="vectorBits">The width of its kernels' vectors.</param>
    protected Runtime(int threads, int vectorBits) => Own = new Worker(
        new NodeResources(Peer.CoordinatorNode, threads, long.MaxValue, vectorBits)
        {
            Cores = Environment.ProcessorCount,
        });

    public Worker Own { get; }

    /// <summary>For how long anything may be silent before that is a fault.</summary>
    public TimeSpan FailureTimeout { get; init; } = Hello.DefaultFailureTimeout;

    /// <summary>How often timers fire.</summary>
    public virtual TimeSpan Tick => TimeSpan.FromMilliseconds(500);

    /// <summary>Whether all work is done in this process.</summary>
    protected abstract bool IsLocal { get; }

    /// <summary>What the runtime does in the background while its first job begins.</summary>
    protected virtual Task StartUp => Task.CompletedTask;

    protected ShardTable Shards { get; } = new();

    /// <summary>Work that blocks, as a job does, must not take a thread from the pool that actors use.</summary>
    public static Task<TResult> OnOwnThread<TResult>(Func<TResult> job) =>
        Task.Factory.StartNew(job, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    /// <inheritdoc cref="OnOwnThread{TResult}"/>
    public static Task OnOwnThread(Action job) =>
        Task.Factory.StartNew(job, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    /// <summary>
    /// Runs a job on the calling thread, which it blocks. This is the entry point of the command and of the library.
    /// </summary>
    /// <param name="spec">What to do.</param>
    /// <param name="observer">The receiver of the job's progress, notices and warnings.</param>
    /// <param name="cancellation">Stops the job, after a checkpoint if it takes them.</param>
    /// <returns>A <see cref="JobResult"/>, or a <see cref="BatchResult"/> if the input has batch axes.</returns>
    public IRunResult RunAll(JobSpec spec, IJobObserver observer, CancellationToken cancellation)
    {
        // Most inputs are one image, and opening one twice may mean unpacking it twice. So that is tried first.
        try
        {
            return Run(spec, observer, cancellation);
        }
        catch (InputException e) when (e.Refusal is Refusal.SeveralSlices)
        {
            using var batch = new Batch(spec, Own.Resources.Threads, observer, cancellation);
            return batch.Run(
                (slice, stack, watcher, stop) => Run(slice, watcher, stop, batch: stack),
                () => nodes.Nodes.Sum(node => node.Threads));
        }
    }

    /// <summary>Runs the job of one image.</summary>
    /// <param name="spec">What to do.</param>
    /// <param name="observer">The receiver of the job's progress, notices and warnings.</param>
    /// <param name="cancellation">Stops the job, after a checkpoint if it takes them.</param>
    /// <param name="inMemory">An image that stands in for the spec's input file.</param>
    /// <param name="batch">As <see cref="Execution.Batch"/>.</param>
    public JobResult Run(
        JobSpec spec,
        IJobObserver observer,
        CancellationToken cancellation,
        IRestorable? inMemory = null,
        (ImageStack, ulong?)? batch = null) =>
        Schedule(observer, scheduler =>
        {
            using var execution = new Execution(spec, scheduler)
            {
                StorageTimeout = FailureTimeout,
                AfterRound = latest =>
                {
                    lock (injecting)
                        AfterRound(scheduler, latest);
                },
                Batch = batch,
            };
            return execution.Run(inMemory);
        }, cancellation);

    /// <summary>Gives a program of stages a scheduler of its own, for as long as it runs.</summary>
    public TResult Schedule<TResult>(
        IJobObserver observer, Func<Scheduler, TResult> program, CancellationToken cancellation)
    {
        var mailbox = new JobMailbox(this);
        int stallTicks =
            (int)Math.Min(int.MaxValue, (TimeoutsPerStall * FailureTimeout + TimeSpan.FromSeconds(30)) / Tick);
        lock (jobs)
        {
            mailbox.Scheduler = new Scheduler(++lastJob, mailbox, Own, observer, cancellation)
            {
                StallTicks = stallTicks,
                Shards = Shards,
                IsLocal = IsLocal,
                StartUp = StartUp,
            };
            jobs[lastJob] = failure is null ? mailbox : throw failure;
            mailbox.Scheduler.NodesChanged(nodes);
        }

        try
        {
            using CancellationTokenRegistration _ = cancellation.Register(() => mailbox.Post(() => { }));
            return program(mailbox.Scheduler);
        }
        finally
        {
            lock (jobs)
            {
                jobs.Remove(mailbox.Scheduler.Job);
                Own.Retain(RunningJobs());
            }
        }
    }

    /// <summary>Sends a frame from this process to the peer that it names.</summary>
    public void Transmit(Frame frame)
    {
        if (frame.Route.To.IsTile || frame.Route.To.Node != Peer.CoordinatorNode)
            Send(frame);
        else
            Deliver(frame);
    }

    /// <summary>
    /// A job calls this whenever it waits. A cluster starts to listen only then, after the job's own checks.
    /// </summary>
    public virtual void Start()
    {
    }

    public JobList RunningJobs()
    {
        lock (jobs)
            return new JobList([.. jobs.Select(job => (job.Key, job.Value.Scheduler.EpochNumber))], lastJob);
    }

    /// <summary>
    /// Whether the jobs have been told that this node wants to leave, and none of them uses it any more.
    /// </summary>
    public bool MayLeave(int node)
    {
        lock (jobs)
            return nodes.Nodes.Any(one => one.Id == node && one.IsLeaving)
                && !jobs.Values.Any(job => job.Scheduler.Uses(node));
    }

    public void Publish(NodeList now)
    {
        Own.Learn(now.Addresses.Select(node => new NodeAddress(node.Key, node.Value)));
        ForEachJob(job => job.Post(() => job.Scheduler.NodesChanged(now)), () => nodes = now);
    }

    /// <summary>Tells the observer of each running job about the runtime as a whole.</summary>
    public void Tell(Action<IJobObserver> news) => ForEachJob(job => news(job.Scheduler.Observer));

    public void Notice(string text) => Tell(observer => observer.Notice(text));

    public virtual void Dispose() => Own.Dispose();

    /// <summary>Hands a frame to the mailbox of its job, if that is still running.</summary>
    protected void Deliver(Frame frame)
    {
        JobMailbox? job;
        lock (jobs)
            job = jobs.GetValueOrDefault(frame.Route.Job);
        job?.Post(() => job.Scheduler.Receive(frame));
    }

    /// <summary>Ends every job, now and later, because the runtime itself cannot go on.</summary>
    protected void Fail(Exception cause) => ForEachJob(job => job.Post(() => throw cause), () => failure = cause);

    /// <summary>Sends a frame to a tile of this process, or to the executor of another.</summary>
    protected abstract void Send(Frame frame);

    protected virtual void AfterRound(Scheduler job, Checkpoint? latest)
    {
    }

    private void ForEachJob(Action<JobMailbox> action, Action? first = null)
    {
        JobMailbox[] running;
        lock (jobs)
        {
            first?.Invoke();
            running = [.. jobs.Values];
        }

        Array.ForEach(running, action);
    }
}
