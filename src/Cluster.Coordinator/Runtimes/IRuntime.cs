namespace Tessera.Coordinator.Runtimes;

/// <summary>Where a job's tiles live.</summary>
internal interface IRuntime : IDisposable
{
    /// <summary>How long anything may be silent before that is a fault.</summary>
    TimeSpan FailureTimeout => ClusterRuntime.DefaultFailureTimeout;

    /// <summary>Cancellation stops the job, after a checkpoint if it has a store.</summary>
    Task<JobResult> RunAsync(Job job, IJobObserver observer, CancellationToken cancellation);
}
