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
}
