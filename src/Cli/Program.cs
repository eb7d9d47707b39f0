using System.Diagnostics;
using System.Runtime.InteropServices;
using Tessera.Cli;

// The thread that polls the sockets then hands each frame to Akka itself, which spares waking two threads of the pool.
// So code that follows an await on a socket must not block. .NET takes this setting from the environment alone.
const string InlineCompletions = "DOTNET_SYSTEM_NET_SOCKETS_INLINE_COMPLETIONS";
Environment.SetEnvironmentVariable(InlineCompletions, Environment.GetEnvironmentVariable(InlineCompletions) ?? "1");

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
