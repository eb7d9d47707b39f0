using System.Diagnostics;
using System.Net;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// Node processes on this machine. Each ends when its standard input closes, which the operating system sees to
/// even if this process is killed. When all have died, new ones are started, because nobody else would.
/// </summary>
/// <param name="count">How many.</param>
/// <param name="command">The program and arguments of a node that joins the given address.</param>
internal sealed class LocalNodes(int count, Func<IPEndPoint, string[]> command) : IDisposable
{
    private const int MostStarts = 8;

    private readonly List<Process> running = [];
    private int starts;
    private bool stopped;
    private string lastWords = "";

    public void Start(IPEndPoint coordinator, Action<string> notice, Action<Exception> fail)
    {
        void OnExit(Process process)
        {
            lock (running)
            {
                if (stopped || !running.Remove(process) || running.Count > 0)
                    return;
                if (starts == MostStarts)
                {
                    fail(new JobFailedException($"The local nodes keep dying, last with exit code {process.ExitCode}. {lastWords}"));
                    return;
                }
                notice("All local nodes have died. Starting new ones.");
                Start(coordinator, notice, fail);
            }
        }
        lock (running)
        {
            starts++;
            string[] line = command(coordinator);
            for (int i = 0; i < count; i++)
                running.Add(Launch(line, OnExit));
        }
    }

    public void Dispose()
    {
        Process[] processes;
        lock (running)
        {
            (stopped, processes) = (true, [.. running]);
            running.Clear();
        }
        foreach (Process process in processes)
        {
            process.Kill();
            process.WaitForExit(TimeSpan.FromSeconds(10));
            process.Dispose();
        }
    }

    private Process Launch(string[] line, Action<Process> onExit)
    {
        var start = new ProcessStartInfo(line[0], line[1..]) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };
        var process = new Process { StartInfo = start, EnableRaisingEvents = true };
        // The runtime raises this while it holds locks of its own.
        process.Exited += (_, _) => Task.Run(() => onExit(process));
        process.ErrorDataReceived += (_, said) => lastWords = said.Data ?? lastWords;
        process.Start();
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
        return process;
    }
}
