using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Jobs;
using Tessera.Coordinator.Outputs;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Jobs;
using Tessera.Simulation;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

/// <summary>A simulated cluster whose network and faults a seed controls.</summary>
internal sealed class FaultSimulation(int seed, int nodes)
    : SimulatedCluster(new RandomTiming(seed), nodes, new Recorder())
{
    public Recorder Recorder => (Recorder)Scheduler.Observer;

    /// <inheritdoc cref="RandomTiming.FaultRate"/>
    public double FaultRate
    {
        init => ((RandomTiming)Timing).FaultRate = value;
    }

    /// <summary>The memory of the nodes that are added from now on.</summary>
    public long NodeMemory { get; set; } = long.MaxValue;

    /// <summary>The scratch folder of the nodes that are added from now on.</summary>
    public string NodeScratch { get; set; }

    /// <summary>The latest checkpoint of a whole job, as of its last round.</summary>
    public Checkpoint Checkpoint { get; private set; }

    /// <summary>Changes with every event.</summary>
    public (double, long) Trace => (Timing.Now, Timing.Events);

    private Random Random => ((RandomTiming)Timing).Random;

    /// <summary>Whether the frame is the last packet of a message of this type.</summary>
    public static bool Carries<TMessage>(Frame frame) =>
        frame is Packet { IsLast: true } packet && packet.Kind == Message.KindOf(typeof(TMessage));

    /// <summary>The message of a frame, if it is of this type. It must fit in one packet.</summary>
    public static TMessage Read<TMessage>(Frame frame) where TMessage : Message =>
        Carries<TMessage>(frame) && frame is Packet packet ? (TMessage)Message.Decode(packet.Kind, [packet.Bytes])
            : null;

    /// <summary>Runs a whole job on files, with all the stages of its recipe.</summary>
    public JobResult Run(JobSpec spec) => Run(() =>
    {
        using var execution = new Execution(spec, Scheduler) { AfterRound = latest => Checkpoint = latest };
        return execution.Run();
    });

    public Solved Run(Setup setup, CheckpointStore checkpoints = null) =>
        Run(() => setup.Iterate(Scheduler, Share, checkpoints));

    public void RestartAnEntity()
    {
        if (Actors.ToArray() is [_, ..] all)
            Restart(all[Random.Next(all.Length)]);
    }

    public void AbandonANode()
    {
        if (Members.Nodes is [_, ..] all)
            Abandon(all[Random.Next(all.Length)]);
    }

    public void AskANodeToLeave()
    {
        if (Members.Staying is [_, ..] staying)
            Members.AskToLeave(staying[Random.Next(staying.Length)]);
    }

    /// <summary>All nodes are given up at once, and as many join.</summary>
    public void RestartAll()
    {
        int[] old = Members.Nodes;
        Array.ForEach(old, _ => AddNode());
        Abandon(old);
    }

    protected override NodeResources ResourcesOf(int node) => new(node, 1 + node % 2, NodeMemory, 128);

    protected override string ScratchOf(int node) => NodeScratch;
}
