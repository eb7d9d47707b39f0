namespace Tessera.Node.Hosting;

/// <summary>Threads for kernels and file access. On the .NET thread pool, these would hold up Akka's mailboxes and heartbeats.</summary>
internal sealed class ComputePool : IDisposable
{
    private readonly Queue<Action> queue = new();
    private bool closed;

    public ComputePool(int threads)
    {
        Threads = threads;
        for (int i = 0; i < threads; i++)
            new Thread(Serve) { IsBackground = true, Name = "compute" }.Start();
    }

    public int Threads { get; }

    public void Run(Action work)
    {
        lock (queue)
        {
            queue.Enqueue(work);
            Monitor.Pulse(queue);
        }
    }

    /// <summary>The threads finish what is queued, and end.</summary>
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
