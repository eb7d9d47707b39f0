using System.Collections.Concurrent;
using Tessera.Coordinator.Monitoring;
using Tessera.Solvers.Algorithms;

namespace Tessera;

/// <summary>Passes rounds on to the library's caller, and keeps the warnings. Faults are in the report.</summary>
internal sealed class LibraryObserver(IProgress<DenoiseProgress>? progress) : IJobObserver
{
    public ConcurrentQueue<string> Warnings { get; } = [];

    public void RoundFinished(Measurement measurement) => progress?.Report(new DenoiseProgress(measurement));

    public void Warn(string text) => Warnings.Enqueue(LibraryWording.Instance.Render(text));
}
