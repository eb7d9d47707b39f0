using System.Collections.Concurrent;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Recipes.Jobs;

namespace Tessera.Node.Workers;

/// <summary>The jobs that a runtime is running, each with its current epoch.</summary>
/// <param name="Running">Each job's number and epoch.</param>
/// <param name="LastJob">The latest job that has been started. Any earlier one that is not listed has ended.</param>
internal sealed record JobList((long Job, int Epoch)[] Running, long LastJob)
{
    public bool HasEnded(long job) => job <= LastJob && !Running.Any(running => running.Job == job);
}

/// <summary>
/// One process's part of a runtime: its threads and memory, and a context for each job that it serves.
/// </summary>
/// <param name="resources">What the process has.</param>
internal sealed class Worker(NodeResources resources) : IDisposable
{
    /// <summary>These halos fill four packets, so that sending them early adds few packets.</summary>
    public const long UsualLargeHaloBytes = 4 * ChunkWriter.ChunkSize;

    private readonly Dictionary<long, JobContext> jobs = [];
    private readonly ComputePool spillers = new(SpillManager.DiskThreadsFor(resources.Threads));
    private readonly ComputePool flushers = new(SpillManager.DiskThreadsFor(resources.Threads));
    private readonly ConcurrentDictionary<int, string> addresses = [];
    private JobList known = new([], long.MinValue);

    public NodeResources Resources => resources;

    /// <summary>The compute threads, which all jobs share.</summary>
    public ComputePool Pool { get; } = new(resources.Threads);

    public RoundTrips Trips { get; } = new();

    public InjectedFaults Faults { get; init; } = new();

    /// <summary>The node's own scratch folder, which is used in place of any job's.</summary>
    public string? Scratch { get; init; }

    /// <summary>The halos for one node are sent once they have so many bytes. A simulation lowers this.</summary>
    public long LargeHaloBytes { get; init; } = UsualLargeHaloBytes;

    /// <summary>The simulation sets this and the next two properties, so that no thread blocks in it.</summary>
    public Action<Action>? RunOnDisk { get; init; }

    public Action<TimeSpan> Sleep { get; init; } = Thread.Sleep;

    public Func<FileRequest, FileReply>? AskCoordinator { get; init; }

    /// <summary>The context of the frame's epoch, or null if that epoch or its job has ended.</summary>
    public EpochContext? Enter(Route route) => ContextOf(route.Job)?.Enter(route.Epoch);

    /// <summary>Has the job use files that are open in this process, because it is the job's coordinator.</summary>
    public void Share(long job, ITileFiles files) => ContextOf(job)?.Share(files);

    /// <summary>Frees all that belongs to jobs and epochs that have ended.</summary>
    public void Retain(JobList list)
    {
        lock (jobs)
        {
            known = list;
            foreach ((long number, JobContext job) in jobs.Where(job => list.HasEnded(job.Key)).ToArray())
            {
                jobs.Remove(number);
                job.Dispose();
            }

            foreach ((long job, int epoch) in list.Running)
                jobs.GetValueOrDefault(job)?.Enter(epoch);
        }
    }

    public void Spill(Action work) => (RunOnDisk ?? spillers.Run)(work);

    /// <summary>Waits for the disk on threads of its own, so that it holds up neither computing nor spilling.</summary>
    public void Flush(Action work) => (RunOnDisk ?? flushers.Run)(work);

    public void Learn(IEnumerable<NodeAddress> nodes)
    {
        foreach ((int node, string address) in nodes)
            addresses[node] = address;
    }

    /// <summary>The HOST:PORT of a node, if this process has been told it.</summary>
    public string? AddressOf(int node) => addresses.GetValueOrDefault(node);

    public void Dispose()
    {
        Retain(new JobList([], long.MaxValue));
        Array.ForEach([Pool, spillers, flushers], pool => pool.Dispose());
    }

    private JobContext? ContextOf(long job)
    {
        lock (jobs)
            return known.HasEnded(job) ? null : jobs.GetValueOrDefault(job) ?? (jobs[job] = new JobContext(this));
    }
}
