using System.Diagnostics;
using System.Runtime.InteropServices;
using Tessera.Cli;

// The first signal asks the command to stop cleanly. A later one ends the process. Slurm and timeout(1) deliver one
// SIGTERM by two ways, so those that come together count once.
using var interrupt = new CancellationTokenSource();
long first = 0;
void OnSignal(PosixSignalContext signal)
{
    bool isFirst = Interlocked.CompareExchange(ref first, Stopwatch.GetTimestamp(), 0) == 0;
    signal.Cancel = isFirst || (signal.Signal == PosixSignal.SIGTERM && Stopwatch.GetElapsedTime(first) < TimeSpan.FromSeconds(2));
    interrupt.Cancel();
}
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
return await App.RunAsync(args, Terminal.OfProcess(), interrupt.Token);
