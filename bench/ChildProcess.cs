using System.Collections.Concurrent;
using System.Diagnostics;

namespace Tessera.Bench;

/// <summary>A process whose time and peak resident memory are measured from outside.</summary>
internal sealed class ChildProcess : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(2);

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly Process process;
    private readonly Task<string> output;
    private readonly BlockingCollection<string> errorLines = [];

    public ChildProcess(string program, IEnumerable<string> arguments, params (string Name, string Value)[] environment)
    {
        var start = new ProcessStartInfo(program, arguments) { RedirectStandardOutput = true, RedirectStandardError = true };
        foreach ((string name, string value) in environment)
            start.Environment[name] = value;
        process = Process.Start(start) ?? throw new InvalidOperationException($"{program} did not start.");
        output = process.StandardOutput.ReadToEndAsync();
        process.ErrorDataReceived += (_, line) => errorLines.Add(line.Data ?? "");
        process.BeginErrorReadLine();
    }

    /// <summary>Runs a program that must succeed, and returns its seconds from start to exit.</summary>
    public static double Time(string program, params string[] arguments)
    {
        using var process = new ChildProcess(program, arguments);
        return process.Finish();
    }

    /// <summary>The operating system's high-water mark, as last read.</summary>
    public long PeakBytes { get; private set; }

    public string Output => output.Result;

    public double ProcessorSeconds => process.TotalProcessorTime.TotalSeconds;

    public long ReadPeak()
    {
        try
        {
            process.Refresh();
            PeakBytes = Math.Max(PeakBytes, process.PeakWorkingSet64);
        }
        catch (InvalidOperationException)
        {
            // It has just ended.
        }
        return PeakBytes;
    }

    /// <summary>Waits for the next line on standard error that holds this text.</summary>
    public string Await(string text)
    {
        var waited = Stopwatch.StartNew();
        while (waited.Elapsed < Patience && errorLines.TryTake(out string? line, Patience))
        {
            if (line.Contains(text, StringComparison.Ordinal))
                return line;
        }
        throw new TimeoutException($"{process.StartInfo.FileName} never said '{text}'.");
    }

    /// <summary>Waits for success, and returns the seconds from start to exit.</summary>
    public double Finish()
    {
        while (!process.WaitForExit(10))
            ReadPeak();
        double seconds = clock.Elapsed.TotalSeconds;
        return process.ExitCode == 0 ? seconds : throw new InvalidOperationException($"{process.StartInfo.FileName} failed: {string.Join('\n', errorLines)}");
    }

    public void Dispose()
    {
        process.Kill(entireProcessTree: true);
        process.Dispose();
    }
}
