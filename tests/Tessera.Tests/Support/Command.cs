using System.Diagnostics;
using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text.Json.Nodes;
using Tessera.Cli;

namespace Tessera.Tests.Support;

internal sealed record Finished(int ExitCode, string Out, string Error)
{
    public Finished Succeeded()
    {
        Assert.True(ExitCode == 0, Error);
        return this;
    }

    public void AssertRefused(string cause)
    {
        Assert.True(ExitCode == 2, $"exit code {ExitCode}: {Error}");
        Assert.Contains(cause, Error);
        Assert.InRange(Error.Trim().Split('\n').Length, 1, 2);
    }
}

/// <summary>Runs the command line, in this process or in one of its own.</summary>
internal static class Command
{
    public static string Phantom => Path.Combine(SharedData.RepositoryRoot, "samples", "phantom.nii.gz");

    /// <summary>A loopback address that nothing listens on.</summary>
    public static bool Succeeds(params string[] line)
    {
        using var process = Process.Start(new ProcessStartInfo(line[0], line[1..]) { RedirectStandardError = true });
        process.WaitForExit();
        return process.ExitCode == 0;
    }

    public static string FreeAddress()
    {
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        return listener.LocalEndpoint.ToString();
    }

    public static async Task<Finished> RunAsync(params string[] arguments)
    {
        using StringWriter output = new(), error = new();
        using var timeout = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        int code = await App.RunAsync(arguments, new Terminal(output, TextWriter.Synchronized(error)), timeout.Token);
        return new Finished(code, output.ToString(), error.ToString());
    }

    /// <summary>Runs a restoring command that must succeed, and returns its report.</summary>
    public static async Task<JsonNode> ReportAsync(TempFolder folder, params string[] arguments)
    {
        (await RunAsync([.. arguments, "--report", folder["report.json"]])).Succeeded();
        return JsonNode.Parse(File.ReadAllText(folder["report.json"]));
    }
}

/// <summary>A tessera process that ends with the test.</summary>
internal sealed class Running : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);

    private readonly Process process;
    private readonly List<string> lines = [];
    private int seen;

    public Running(params string[] arguments)
        : this(arguments, launcher: [])
    {
    }

    public Running(string[] arguments, string[] launcher)
    {
        string[] line = [.. launcher, "dotnet", Path.Combine(AppContext.BaseDirectory, "tessera.dll"), .. arguments];
        var start = new ProcessStartInfo(line[0], line[1..])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        process = Process.Start(start);
        process.OutputDataReceived += Record;
        process.ErrorDataReceived += Record;
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
    }

    public int Id => process.Id;

    /// <summary>
    /// A launcher that signals the process once it has written this text to standard error so many times. A shell sends
    /// the signal, because a short job can end before a busy test process has read its progress.
    /// </summary>
    public static string[] Signalling(string signal, string text, int times = 1)
    {
        const string script = """
            signal=$1 text=$2 left=$3
            shift 3
            exec "$@" 2> >(
              while ((left > 0)) && IFS= read -r line; do
                [[ $line == *"$text"* ]] && ((--left == 0)) && kill -s "$signal" $$
                printf '%s\n' "$line" >&2
              done
              exec cat >&2)
            """;
        return ["bash", "-c", script, "bash", signal, text, $"{times}"];
    }

    public string Log
    {
        get
        {
            lock (lines)
                return string.Join('\n', lines);
        }
    }

    /// <summary>Waits for a line with this text, later than the last one waited for.</summary>
    public async Task<string> SaysAsync(string text)
    {
        for (var clock = Stopwatch.StartNew(); clock.Elapsed < Patience; await Task.Delay(5))
        {
            lock (lines)
            {
                while (seen < lines.Count)
                {
                    if (lines[seen++].Contains(text, StringComparison.Ordinal))
                        return lines[seen - 1];
                }
            }
        }
        throw new TimeoutException($"No '{text}' in:\n{Log}");
    }

    public void Signal(string name)
    {
        Skip.If(OperatingSystem.IsWindows(), "Needs POSIX signals.");
        using var kill = Process.Start("sh", ["-c", $"kill -s {name} {Id.ToString(CultureInfo.InvariantCulture)}"]);
        kill.WaitForExit();
    }

    /// <summary>Lets a suspended process go on. None is suspended on Windows.</summary>
    public void Resume()
    {
        if (!OperatingSystem.IsWindows())
            Signal("CONT");
    }

    public void Kill()
    {
        process.Kill();
        process.WaitForExit(Patience);
    }

    public async Task<Finished> ExitAsync()
    {
        var exit = process.WaitForExitAsync();
        Assert.True(await Task.WhenAny(exit, Task.Delay(Patience)) == exit, $"Still running:\n{Log}");
        return new Finished(process.ExitCode, Log, Log);
    }

    public void Dispose()
    {
        process.Kill(entireProcessTree: true);
        process.Dispose();
    }

    private void Record(object sender, DataReceivedEventArgs line)
    {
        lock (lines)
            lines.Add(line.Data ?? "");
    }
}
