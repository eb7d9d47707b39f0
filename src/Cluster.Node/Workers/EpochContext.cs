using System.Collections.Concurrent;
using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Node.Tiles;

namespace Tessera.Node.Workers;

/// <summary>What the tiles and the executor of one job share in one process, until the epoch ends.</summary>
internal sealed class EpochContext(JobContext job, int number) : IDisposable
{
    private readonly CancellationTokenSource ended = new();
    private readonly Lazy<SpillManager> spills = new(() => new SpillManager(job.Threads, job.Worker.Spill));
    private readonly ConcurrentDictionary<Peer, TaskCompletionSource<HostedTile>> handedOff = [];

    public JobContext Job => job;

    public int Number => number;

    public CancellationToken Ended => ended.Token;

    public SpillManager Spills => spills.Value;

    public ScratchFile ScratchFile { get; } = new(() => job.Scratch);

    public BufferPool Buffers { get; } = new();

    /// <summary>The executor sets this to the function that sends a request over its link to the scheduler.</summary>
    public TaskCompletionSource<Func<FileRequest, Task<FileReply>>> FileRequests { get; } = new();

    /// <summary>Completes with the state that a tile leaves behind when Akka stops it to hand its shard off.</summary>
    public TaskCompletionSource<HostedTile> HandOffOf(Peer tile) => handedOff.GetOrAdd(tile, _ => new());

    public bool HasHandedOff(Peer tile) => handedOff.GetValueOrDefault(tile)?.Task.IsCompleted == true;

    /// <summary>Blocks until the reply has come, or returns null when the epoch ends.</summary>
    public FileReply? AskCoordinator(FileRequest request)
    {
        try
        {
            return FileRequests.Task.WaitAsync(Ended).GetAwaiter().GetResult()(request)
                .WaitAsync(Ended).GetAwaiter().GetResult();
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    public void Dispose()
    {
        ended.Cancel();
        ScratchFile.Dispose();
        foreach (Task<HostedTile> left in handedOff.Values.Select(one => one.Task).Where(task => task.IsCompleted))
            job.Worker.Flush(left.Result.Dispose);
    }
}
