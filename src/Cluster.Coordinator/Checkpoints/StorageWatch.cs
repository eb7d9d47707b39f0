namespace Tessera.Coordinator.Checkpoints;

/// <summary>
/// Tells the user when the checkpoints' directory has vanished, or its storage hangs. It has threads of its own, since
/// whoever touches such storage hangs with it.
/// </summary>
internal sealed class StorageWatch(string directory) : IDisposable
{
    private const int LooksPerTimeout = 8;

    private readonly TaskCompletionSource end = new();

    /// <summary>The looks since a file was last saved or restored. They are counted, because a suspended job takes none.</summary>
    private int idleLooks;
    private volatile bool awaitsFile;

    public void NoteProgress() => (idleLooks, awaitsFile) = (0, true);

    public void NoteRest() => awaitsFile = false;

    /// <summary>Each trouble is told once, when it begins.</summary>
    public void Start(TimeSpan timeout, Action<string> warn)
    {
        TimeSpan patience = timeout * (LooksPerTimeout - 2) / LooksPerTimeout;
        void Watch()
        {
            string? told = null;
            for (Task<bool>? look = null; !end.Task.Wait(timeout / LooksPerTimeout);)
            {
                look = look is { IsCompleted: false } ? look : Task.Factory.StartNew(() => Directory.Exists(directory), TaskCreationOptions.LongRunning);
                string? trouble = !look.Wait(patience) ? "does not answer. The job waits for it"
                    : !look.Result ? "has vanished, and its checkpoints with it"
                    : awaitsFile && Interlocked.Increment(ref idleLooks) > LooksPerTimeout - 2
                        ? $"has taken or given no file for {patience.TotalSeconds:f0} s. Its storage hangs, or a node does"
                    : null;
                if (trouble is not null && trouble != told && !end.Task.IsCompleted)
                    warn($"--checkpoint {directory} {trouble}.");
                told = trouble;
            }
        }

        new Thread(Watch) { IsBackground = true, Name = "storage watch" }.Start();
    }

    public void Dispose() => end.TrySetResult();
}
