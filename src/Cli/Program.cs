using System.Runtime.InteropServices;
using Tessera.Cli;

// The first signal asks the command to stop cleanly. A second one ends the process.
using var interrupt = new CancellationTokenSource();
void OnSignal(PosixSignalContext signal)
{
    signal.Cancel = !interrupt.IsCancellationRequested;
    interrupt.Cancel();
}
using var onInterrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
using var onTerminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
return await App.RunAsync(args, Terminal.OfProcess(), interrupt.Token);
