using System.Net;
using Tessera.Solvers;

namespace Tessera.Coordinator.Runtimes;

/// <summary>The nodes that a runtime starts on this machine. If all of them end, it starts new ones.</summary>
/// <param name="count">How many to start.</param>
/// <param name="command">The program and arguments of a node that joins the given address.</param>
internal sealed class LocalNodes(int count, Func<IPEndPoint, string[]> command) : IDisposable
{
    private const int MostStarts = 8;

    /// <summary>
    /// A signal to all processes may end the nodes just before their coordinator, so a restart waits this long.
    /// </summary>
    private static readonly TimeSpan PauseBeforeRestart = TimeSpan.FromMilliseconds(500);

    /// <summary>The running nodes, oldest first.</summary>
    private readonly List<LocalNode> running = [];
    private (string[] Line, Action<string> Notice, Action<Exception> Fail)? job;
    private int starts;

    public void Start(IPEndPoint coordinator, Action<string> notice, Action<Exception> fail)
    {
        job = (command(coordinator), notice, fail);
        StartAll();
    }

    /// <summary>Starts one more node, and returns its process id.</summary>
    public int Add()
    {
        lock (running)
        {
            running.Add(new LocalNode(job!.Value.Line, OnExit));
            return running[^1].Id;
        }
    }

    public LocalNode? Youngest(IEnumerable<int> processes)
    {
        lock (running)
            return running.FindLast(node => processes.Contains(node.Id));
    }

    public void Dispose()
    {
        LocalNode[] nodes;
        lock (running)
        {
            (job, nodes) = (null, [.. running]);
            running.Clear();
        }

        Array.ForEach(nodes, node => node.Dispose());
    }

    private void StartAll()
    {
        lock (running)
        {
            starts++;
            for (int i = 0; i < count; i++)
                Add();
        }
    }

    private void OnExit(LocalNode node)
    {
        lock (running)
        {
            if (!running.Remove(node) || running.Count > 0)
                return;
        }

        Thread.Sleep(PauseBeforeRestart);
        lock (running)
        {
            if (job is not var (_, notice, fail) || running.Count > 0)
                return;
            starts = node.IsDismissed ? 0 : starts;
            if (starts == MostStarts)
            {
                fail(new JobFailedException(
                    $"The local nodes keep dying, last with exit code {node.ExitCode}. {node.LastError}"));
                return;
            }

            notice("All local nodes have ended. Starting new ones.");
            StartAll();
        }
    }
}
