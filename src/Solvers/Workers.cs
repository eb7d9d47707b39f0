using System.Runtime.ExceptionServices;

namespace Tessera.Solvers;

internal static class Workers
{
    /// <summary>A parallel loop that throws the body's own exception, not an aggregate, so that its message reaches the user.</summary>
    public static void ForEach(int count, int threads, Action<int> body, CancellationToken cancellation)
    {
        try
        {
            Parallel.For(0, count, new ParallelOptions { MaxDegreeOfParallelism = threads, CancellationToken = cancellation }, body);
        }
        catch (AggregateException failures)
        {
            ExceptionDispatchInfo.Throw(failures.InnerExceptions[0]);
        }
    }

    /// <summary>Shares the items out among the workers, each on a thread of its own, which leaves the pool to the actors.</summary>
    public static void Share<TWorker>(TWorker[] workers, int count, Action<TWorker, int> body)
    {
        int next = -1;
        void Serve(TWorker worker)
        {
            for (int item; (item = Interlocked.Increment(ref next)) < count;)
                body(worker, item);
        }

        Task.WhenAll(workers.Select(worker => Task.Factory.StartNew(() => Serve(worker), TaskCreationOptions.LongRunning))).GetAwaiter().GetResult();
    }
}
