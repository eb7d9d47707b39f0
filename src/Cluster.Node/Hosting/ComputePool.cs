namespace Tessera.Node.Hosting;

/// <summary>
/// Threads for kernels and file access. On the .NET thread pool, these would hold up Akka's mailboxes and heartbeats.
/// </summary>
/// <param name="threads">The most threads that it starts. Each begins when there is work for it.</param>
internal sealed class ComputePool(int threads) : IDisposable
{
    private readonly Queue<Action> queue = new();
    private int started;
    private bool closed;

    public void Run(Action work)
    {
        lock (queue)
        {
            queue.Enqueue(work);
            Monitor.Pulse(queue);
            if (started >= threads && !closed)
                return;
            started++;
        }

        new Thread(Serve) { IsBackground = true, Name = "compute" }.UnsafeStart();
    }

    /// <summary>The threads finish what is queued, and end. Work that comes later gets a thread of its own.</summary>
    public void Dispose()
    {
        lock (queue)
        {
            closed = true;
            Monitor.PulseAll(queue);
        }
    }

    private void Serve()
    {
        while (Next() is { } work)
            work();
    }

    private Action? Next()
    {
        lock (queue)
        {
            while (queue.Count == 0 && !closed)
                Monitor.Wait(queue);
            return queue.TryDequeue(out Action? work) ? work : null;
        }
    }
}
