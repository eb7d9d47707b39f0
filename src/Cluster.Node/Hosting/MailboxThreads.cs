using System.Diagnostics;
using Akka.Configuration;
using Akka.Dispatch;

namespace Tessera.Node.Hosting;

/// <summary>
/// The threads that run all of Akka's mailboxes. A packet passes some eight actors on its way, and the .NET pool wakes
/// a thread for each, which costs more than the actors' work. Here one thread runs them in a row, and another is woken
/// only when mailboxes have to wait.
/// </summary>
internal sealed class MailboxThreads(string id) : ExecutorService(id)
{
    private static readonly TimeSpan LongestWait = TimeSpan.FromMilliseconds(10);

    /// <summary>A few of Akka's actors block while they start, so even one core needs several threads.</summary>
    private static readonly int MostThreads = Environment.ProcessorCount + 2;

    private readonly Queue<(IRunnable Mailbox, long Since)> queue = new();
    private int started, awake, wakeUpsDue;
    private long lastWakeUp;
    private bool closed;

    public override void Execute(IRunnable run)
    {
        long now = Stopwatch.GetTimestamp();
        lock (queue)
        {
            queue.Enqueue((run, now));
            bool isBehind = Stopwatch.GetElapsedTime(Math.Max(queue.Peek().Since, lastWakeUp), now) > LongestWait;
            if (awake > 0 && (!isBehind || awake == MostThreads))
                return;
            (lastWakeUp, awake) = (now, awake + 1);
            if (awake <= started)
            {
                wakeUpsDue++;
                Monitor.Pulse(queue);
                return;
            }

            started++;
        }

        new Thread(Serve) { IsBackground = true, Name = "mailboxes" }.UnsafeStart();
    }

    /// <summary>The threads finish what is queued, and end.</summary>
    public override void Shutdown()
    {
        lock (queue)
        {
            closed = true;
            Monitor.PulseAll(queue);
        }
    }

    private void Serve()
    {
        while (Next() is { } mailbox)
            mailbox.Run();
    }

    private IRunnable? Next()
    {
        lock (queue)
        {
            for (; queue.Count == 0; wakeUpsDue--)
            {
                for (awake--; wakeUpsDue == 0; Monitor.Wait(queue))
                {
                    if (!closed)
                        continue;
                    started--;
                    return null;
                }
            }

            return queue.Dequeue().Mailbox;
        }
    }

    /// <summary>Akka makes this from its name in defaults.conf.</summary>
    internal sealed class Configurator(Config config, IDispatcherPrerequisites prerequisites)
        : ExecutorServiceConfigurator(config, prerequisites)
    {
        public override ExecutorService Produce(string id) => new MailboxThreads(id);
    }
}
