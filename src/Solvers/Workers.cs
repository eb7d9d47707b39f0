using System.Runtime.ExceptionServices;

namespace Tessera.Solvers;

/// <summary>Parallel loops on threads of their own, which leaves the pool to the actors.</summary>
internal static class Workers
{
    /// <summary>The items are taken in order. The first failure ends the loop, and is thrown as it is.</summary>
    public static void ForEach(int count, int threads, Action<int> body, CancellationToken cancellation) =>
        ForEach(count, threads, body, progress: null, cancellation);

    /// <summary>The same, telling the share that is done.</summary>
    public static void ForEach(int count, int threads, Action<int> body, Action<double>? progress, CancellationToken cancellation)
    {
        int done = 0;
        Share([.. Enumerable.Repeat(cancellation, Math.Clamp(count, 1, threads))], count, (token, item) =>
        {
            token.ThrowIfCancellationRequested();
            SpentBuffers.ReclaimIfDue();
            body(item);
            progress?.Invoke((double)Interlocked.Increment(ref done) / count);
        });
    }

    /// <summary>Runs two functions, side by side if there are threads for that.</summary>
    public static (TFirst, TSecond) Both<TFirst, TSecond>(Func<TFirst> first, Func<TSecond> second, int threads)
    {
        (TFirst one, TSecond other) = (default!, default!);
        Action[] both = [() => one = first(), () => other = second()];
        ForEach(both.Length, threads, i => both[i](), CancellationToken.None);
        return (one, other);
    }

    /// <summary>A parallel loop with working memory for each thread. The caller's thread takes the first.</summary>
    public static void Share<TWorker>(TWorker[] workers, int count, Action<TWorker, int> body)
    {
        int next = -1;
        ExceptionDispatchInfo? failure = null;
        void Serve(TWorker worker)
        {
            try
            {
                for (int item; failure is null && (item = Interlocked.Increment(ref next)) < count;)
                    body(worker, item);
            }
            catch (Exception thrown)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(thrown), null);
            }
        }

        Thread[] others = Array.ConvertAll(workers[1..], worker => new Thread(() => Serve(worker)) { IsBackground = true });
        Array.ForEach(others, thread => thread.Start());
        Serve(workers[0]);
        Array.ForEach(others, thread => thread.Join());
        failure?.Throw();
    }
}
