using System.Diagnostics;
using System.Globalization;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// A node's process on this machine. It takes commands on its standard input, and ends when that closes, which the
/// operating system sees to even if this process is killed.
/// </summary>
internal sealed class LocalNode : IDisposable
{
    private const string LeaveCommand = "leave";

    private readonly Process process;
    private Process? freezer;

    public LocalNode(string[] line, Action<LocalNode> onExit)
    {
        var start = new ProcessStartInfo(line[0], line[1..])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };

        // A process that is killed would leave the pipes of the runtime's debugger in TMPDIR.
        start.Environment.TryAdd("DOTNET_EnableDiagnostics", "0");
        process = new Process { StartInfo = start, EnableRaisingEvents = true };

        // The runtime raises this while it holds locks of its own.
        process.Exited += (_, _) => Task.Run(() => onExit(this));
        process.ErrorDataReceived += (_, said) => LastError = said.Data ?? LastError;
        process.Start();
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
        Id = process.Id;
    }

    public int Id { get; }

    public int ExitCode => process.ExitCode;

    public string LastError { get; private set; } = "";

    /// <summary>Whether it has been killed or sent away on purpose.</summary>
    public bool IsDismissed { get; private set; }

    /// <summary>Runs in the node's own process, and carries out commands until there are no more.</summary>
    public static void FollowCommands(TextReader commands, NodeService service, Action leave)
    {
        while (commands.ReadLine() is { } command)
        {
            if (command.Split(' ') is [var fault, var ticks])
                service.Faults.Begin(
                    Enum.Parse<NodeFault>(fault), new(long.Parse(ticks, CultureInfo.InvariantCulture)));
            else if (command == LeaveCommand)
                leave();
        }
    }

    public void Kill()
    {
        IsDismissed = true;
        process.Kill();
    }

    public void AskToLeave()
    {
        IsDismissed = true;
        Send(LeaveCommand);
    }

    public void Simulate(NodeFault fault, TimeSpan duration) =>
        Send(FormattableString.Invariant($"{fault} {duration.Ticks}"));

    /// <summary>
    /// Starts a shell that suspends the node. The shell resumes it when the shell's input closes, which happens after
    /// that time or when this process dies.
    /// </summary>
    public void Freeze(TimeSpan duration)
    {
        const string script = "trap '' INT TERM HUP; kill -s STOP $1; read -r _; kill -s CONT $1";
        string[] line = ["-c", script, "sh", Id.ToString(CultureInfo.InvariantCulture)];
        Process shell = freezer =
            Process.Start(new ProcessStartInfo("/bin/sh", line) { RedirectStandardInput = true })!;
        _ = Task.Delay(duration).ContinueWith(_ => shell.StandardInput.Close(), TaskScheduler.Default);
    }

    public void Dispose()
    {
        // The shell must not outlive the process, whose id could then be another's.
        freezer?.Kill();
        process.Kill();
        process.WaitForExit(TimeSpan.FromSeconds(10));
        process.Dispose();
    }

    private void Send(string command)
    {
        try
        {
            process.StandardInput.WriteLine(command);
        }
        catch (IOException)
        {
            // The node has just died, and membership will notice that.
        }
    }
}
