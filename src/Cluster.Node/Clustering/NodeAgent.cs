using System.Diagnostics;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Hosting;
using Tessera.Node.Tiles;

namespace Tessera.Node.Clustering;

/// <summary>A node's side of one job: greets the coordinator once its shard region is ready, and says when the job is over for it.</summary>
internal sealed class NodeAgent : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan Pulse = TimeSpan.FromMilliseconds(250);

    /// <summary>
    /// Akka asks a seed for ever, but over the connection that it has, which may lead to what is left of an earlier coordinator.
    /// </summary>
    private static readonly TimeSpan LongestJoin = TimeSpan.FromSeconds(20);

    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly Stopwatch silence = new(), age = Stopwatch.StartNew();
    private TimeSpan failureTimeout = TimeSpan.FromSeconds(15);
    private Reachability checkpoints;
    private bool registered, welcomed;

    public NodeAgent(
        ActorSelection roster, IActorRef region, Func<NodeOffer> offer, EpochFence fence, Action onWelcome, TaskCompletionSource<Dismiss?> end)
    {
        Receive<TimerTick>(_ =>
        {
            if (cluster.SelfMember.Status is MemberStatus.Joining or MemberStatus.Up)
                silence.Start();
            if (silence.Elapsed > failureTimeout)
                end.TrySetResult(new Dismiss("The coordinator no longer answers."));
            else if (!silence.IsRunning && age.Elapsed > LongestJoin)
                end.TrySetResult(null);
            else if (registered)
                roster.Tell(new Hello(Hello.OwnVersion, offer(), checkpoints), Self);
            else if (silence.IsRunning)
                region.Tell(GetCurrentRegions.Instance);
        });
        Receive<CurrentRegions>(current =>
        {
            registered |= current.Regions.Contains(cluster.SelfAddress);
            if (registered)
                Self.Tell(new TimerTick());
        });
        Receive<Welcome>(welcome =>
        {
            silence.Restart();
            failureTimeout = welcome.FailureTimeout;
            fence.Observe(welcome.Epoch);
            if (welcomed)
                return;
            welcomed = true;
            checkpoints = welcome.CheckpointMarker.Length == 0 || CanShare(welcome.CheckpointMarker) ? Reachability.Reached : Reachability.Unreachable;
            onWelcome();
            Self.Tell(new TimerTick());
        });
        Receive<Dismiss>(dismissal => end.TrySetResult(dismissal));
    }

    /// <summary>Set by Akka.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), Pulse);

    /// <summary>A folder of the same name on this machine would not hold the marker.</summary>
    private static bool CanShare(string marker)
    {
        try
        {
            File.OpenRead(marker).Dispose();
            File.Create($"{marker}.{Guid.NewGuid():N}", bufferSize: 0, FileOptions.DeleteOnClose).Dispose();
            return true;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return false;
        }
    }
}
