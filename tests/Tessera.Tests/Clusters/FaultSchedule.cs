using Tessera.Coordinator.Outputs;
using Tessera.Coordinator.Planning;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>One job in a <see cref="FaultSimulation"/>, under the faults that a seed draws.</summary>
internal sealed class FaultSchedule : IDisposable
{
    private const int Faults = 6, EarliestFrame = 10, LatestFrame = 1200;

    private readonly TempFolder folder = new();
    private readonly Random random;
    private readonly int seed;

    /// <summary>What mends the storage.</summary>
    private readonly Stack<Action> repairs = new();

    private FaultSimulation world;
    private bool hasOutage;

    public FaultSchedule(int seed) => (this.seed, random) = (seed, new Random(seed));

    /// <summary>All that the user was told.</summary>
    public List<string> Notices { get; } = [];

    public (double, long) Trace => world.Trace;

    /// <summary>
    /// Runs the job that has given <paramref name="undisturbed"/>, and returns what it has written too.
    /// </summary>
    public (JobResult Result, string[] Files) Run(JobSpec job, JobResult undisturbed)
    {
        string results = Directory.CreateDirectory(folder["results"]).FullName;
        job = SimulatedFaultTests.WritingTo(results, job) with
        {
            Checkpoints = random.Next(3) == 0 ? null : new CheckpointSpec(folder["ck"], 5, Resume: false),
        };
        var graph = Solver.Build(undisturbed.Problem.At(undisturbed.State), 128);
        var need = new MemoryNeed(graph, undisturbed.Survey.Census, undisturbed.Input.Files);
        var survey = undisturbed.Survey;
        world = new FaultSimulation(seed, nodes: random.Next(1, 5))
        {
            FaultRate = 0.15 * random.NextDouble(),
            NodeMemory =
                random.Next(2) == 0 ? long.MaxValue : SimulatedFaultTests.MemoryFor(survey, need, random.NextDouble()),
            BeforeRetry = () =>
            {
                Notices.Add("A read is tried again.");
                if (!hasOutage)
                    Repair();
            },
        };

        // Faults strike after some number of frames, so that they fall into every phase, however slow the network is.
        // Jobs take from 70 to thousands of frames, so the numbers are drawn evenly on a logarithmic scale.
        int Draw() => (int)(EarliestFrame * Math.Pow(LatestFrame / EarliestFrame, random.NextDouble()));
        (var strikes, int frames) = (Enumerable.Range(0, Faults).Select(_ => Draw()).ToList(), 0);
        world.Lets = _ =>
        {
            if (strikes.Remove(++frames))
                world.After(0, Strike);
            return true;
        };

        try
        {
            return (world.Run(job), Files.ContentOf(results));
        }
        catch (JobFailedException failure) when (hasOutage && failure.Message.Contains("checkpoint", StringComparison.Ordinal))
        {
            Notices.Add("The storage ended the job, which is resumed.");
            Repair();
            job = job with { Checkpoints = job.Checkpoints with { Resume = true } };
            return (new FaultSimulation(seed, nodes: 2).Run(job), Files.ContentOf(results));
        }
        finally
        {
            Notices.AddRange([.. world.Recorder.Notices, .. world.Members.Notices]);
        }
    }

    public void Dispose()
    {
        Repair();
        folder.Dispose();
    }

    private void Strike()
    {
        var members = world.Members;
        int[] nodes = members.Nodes;
        random.Shuffle(nodes);
        double ticks = 3 * RandomTiming.TimeoutTicks * random.NextDouble();
        switch (random.Next(13), nodes)
        {
            case (0, _):
                Replace(world.AbandonANode);
                break;
            case (1, _):
                Replace(world.AskANodeToLeave);
                break;
            case (2, _):
                world.RestartAnEntity();
                break;
            case (3, [var node, ..]):
                members.Cut(0, members.HostOf(node), ticks);
                break;
            case (4, [var node, ..]):
                members.Cut(members.HostOf(node), 0, ticks);
                break;
            case (5, [var one, var other, ..]):
                members.Cut(members.HostOf(one), members.HostOf(other), ticks);
                break;
            case (6, [var one, var other, ..]):
                members.Cut(members.HostOf(one), members.HostOf(other), double.PositiveInfinity);
                members.Cut(members.HostOf(other), members.HostOf(one), double.PositiveInfinity);
                break;
            case (7, [var node, ..]):
                members.Pause(node, ticks);
                break;
            case (8, _):
                members.Suspend(100 * ticks);
                break;
            case (9 or 10 or 11, _) when world.Checkpoint is { } latest && Directory.Exists(latest.Folder)
                && repairs.Count == 0:
                Damage(Directory.GetFiles(latest.Folder, "part-*").Min());
                break;
            default:
                world.AddNode();
                break;
        }
    }

    private void Replace(Action lose)
    {
        lose();
        world.After(5, world.AddNode);
    }

    private void Damage(string file)
    {
        int kind = random.Next(3);
        if (kind == 0)
        {
            File.WriteAllBytes(file, [.. File.ReadAllBytes(file).Select(value => (byte)(value + 1))]);
        }
        else
        {
            // A file cannot be read for a moment; or nothing can be read or written until the job has ended.
            hasOutage = kind == 2;
            string path = hasOutage ? folder["ck"] : file, away = folder["away"];
            Directory.Move(path, away);
            if (hasOutage)
                File.WriteAllText(path, "");
            repairs.Push(() =>
            {
                if (!Directory.Exists(Path.GetDirectoryName(path)))
                {
                    File.Delete(away);
                    return;
                }

                File.Delete(path);
                Directory.Move(away, path);
            });
        }

        if (!hasOutage || random.Next(2) == 0)
            world.RestartAnEntity();
    }

    private void Repair()
    {
        while (repairs.TryPop(out var repair))
            repair();
    }
}
