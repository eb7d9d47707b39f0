using System.Diagnostics;
using System.Globalization;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// A node's process on this machine. It takes orders on its standard input and ends when that closes, which the operating
/// system sees to even if this process is killed.
/// </summary>
internal sealed class LocalNode : IDisposable
{
    private const string LeaveOrder = "leave";

    private readonly Process process;
    private Process? freezer;

    public LocalNode(string[] line, Action<LocalNode> onExit)
    {
        var start = new ProcessStartInfo(line[0], line[1..]) { RedirectStandardInput = true, RedirectStandardOutput = true, RedirectStandardError = true };

        // A process that is killed would leave the pipes of the runtime's debugger in TMPDIR.
        start.Environment.TryAdd("DOTNET_EnableDiagnostics", "0");
        process = new Process { StartInfo = start, EnableRaisingEvents = true };

        // The runtime raises this while it holds locks of its own.
        process.Exited += (_, _) => Task.Run(() => onExit(this));
        process.ErrorDataReceived += (_, said) => LastWords = said.Data ?? LastWords;
        process.Start();
        process.BeginOutputReadLine();
        process.BeginErrorReadLine();
        Id = process.Id;
    }

    public int Id { get; }

    public int ExitCode => process.ExitCode;

    public string LastWords { get; private set; } = "";

    /// <summary>Whether it has been killed or sent away on purpose.</summary>
    public bool IsDismissed { get; private set; }

    /// <summary>The node's side: carries out orders until there are no more.</summary>
    public static void Obey(TextReader orders, NodeService service, Action leave)
    {
        while (orders.ReadLine() is { } order)
        {
            if (order.Split(' ') is [var ailment, var seconds])
                service.Impairment.Begin(Enum.Parse<Ailment>(ailment), TimeSpan.FromSeconds(double.Parse(seconds, CultureInfo.InvariantCulture)));
            else if (order == LeaveOrder)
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
        Order(LeaveOrder);
    }

    public void Impair(Ailment ailment, TimeSpan duration) => Order(FormattableString.Invariant($"{ailment} {duration.TotalSeconds}"));

    /// <summary>A shell stops the process, and wakes it when its own input closes: after that time, or if this process dies.</summary>
    public void Freeze(TimeSpan duration)
    {
        const string script = "trap '' INT TERM HUP; kill -s STOP $1; read -r _; kill -s CONT $1";
        Process shell = freezer = Process.Start(
            new ProcessStartInfo("/bin/sh", ["-c", script, "sh", Id.ToString(CultureInfo.InvariantCulture)]) { RedirectStandardInput = true })!;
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

    private void Order(string order)
    {
        try
        {
            process.StandardInput.WriteLine(order);
        }
        catch (IOException)
        {
            // It has just died, which membership will find.
        }
    }
}
