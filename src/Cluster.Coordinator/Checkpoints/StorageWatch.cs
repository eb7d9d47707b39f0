using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Coordinator.Checkpoints;

/// <summary>
/// Tells the user when the checkpoint directory has vanished, or its storage hangs. It has threads of its own, since
/// any thread that touches such storage hangs with it.
/// </summary>
internal sealed class StorageWatch(IStore store, string directory) : IDisposable
{
    private const int ChecksPerTimeout = 8, ChecksBeforeWarning = 6;

    private readonly TaskCompletionSource end = new();

    /// <summary>
    /// The number of checks since a file was last saved or restored. Checks are counted in place of time, so that a
    /// suspended job causes no warning.
    /// </summary>
    private int idleChecks;
    private volatile bool awaitsFile;

    /// <summary>A file has been saved or restored, or is about to be, and more are expected.</summary>
    public void NoteProgress() => (idleChecks, awaitsFile) = (0, true);

    public void NoteIdle() => awaitsFile = false;

    /// <summary>Starts watching. Each problem is warned of once, when it begins.</summary>
    public void Start(TimeSpan timeout, Action<string> warn)
    {
        TimeSpan limit = timeout * ChecksBeforeWarning / ChecksPerTimeout;
        void Watch()
        {
            string? told = null;
            for (Task<bool>? check = null; !end.Task.Wait(timeout / ChecksPerTimeout);)
            {
                if (check is not { IsCompleted: false })
                    check = Task.Factory.StartNew(() => store.IsFolder(directory), TaskCreationOptions.LongRunning);
                string? trouble = Task.WaitAny([check], limit) < 0 ? "does not answer. The job waits for it"
                    : !check.IsCompletedSuccessfully || !check.Result ? "has vanished, and its checkpoints with it"
                    : awaitsFile && Interlocked.Increment(ref idleChecks) > ChecksBeforeWarning
                        ? $"has taken or given no file for {limit.TotalSeconds:f0} s. Its storage hangs, or a node does"
                    : null;
                if (trouble is not null && trouble != told && !end.Task.IsCompleted)
                    warn($"{Setting.Checkpoint.Mention()} {directory} {trouble}.");
                told = trouble;
            }
        }

        new Thread(Watch) { IsBackground = true, Name = "storage watch" }.Start();
    }

    public void Dispose() => end.TrySetResult();
}
