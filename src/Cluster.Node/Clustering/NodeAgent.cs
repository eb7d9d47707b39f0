using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Hosting;
using Tessera.Node.Tiles;

namespace Tessera.Node.Clustering;

/// <summary>A node's part in one job, as its agent and its service share it.</summary>
/// <param name="Coordinator">Its address.</param>
/// <param name="Offer">What the node has now.</param>
/// <param name="OnWelcome">Called when the coordinator first answers.</param>
internal sealed record Service(Address Coordinator, Func<NodeOffer> Offer, Action OnWelcome)
{
    /// <summary>Its end, when it has asked to leave.</summary>
    public static Dismiss Released { get; } = new("The job no longer needs this node.");

    /// <summary>Null if it has found no job for a while, and should ask afresh.</summary>
    public TaskCompletionSource<Dismiss?> End { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}

/// <summary>A node's side of one job: greets the coordinator once its shard region is ready, and says when the job is over for it.</summary>
internal sealed class NodeAgent : ReceiveActor, IWithTimers
{
    public const string Name = "agent";

    private static readonly TimeSpan Pulse = TimeSpan.FromMilliseconds(250);

    /// <summary>
    /// Akka asks a seed for ever, but over the connection that it has, which may lead to what is left of an earlier coordinator.
    /// </summary>
    private static readonly TimeSpan LongestJoin = TimeSpan.FromSeconds(20);

    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly AwakeClock clock = new();
    private readonly Hearing hearing = new();
    private readonly Service service;
    private readonly IActorRef region;
    private readonly TileServices tiles;
    private TimeSpan failureTimeout = TimeSpan.FromSeconds(15);

    /// <summary>Null until it is a member.</summary>
    private TimeSpan? lastHeard;
    private Reachability checkpoints;
    private bool registered;

    public NodeAgent(Service service, IActorRef region, TileServices tiles)
    {
        (this.service, this.region, this.tiles) = (service, region, tiles);
        Receive<TimerTick>(_ => OnPulse(clock.Read()));
        Receive<object>(_ => IsCutOff, _ => { });
        Receive<CurrentRegions>(current =>
        {
            registered |= current.Regions.Contains(cluster.SelfAddress);
            if (registered)
                Self.Tell(new TimerTick());
        });
        Receive<Ping>(ping =>
        {
            if (ping.IsAnswer)
                hearing.Hear(ping.From);
            else
                Sender.Tell(new Ping(cluster.SelfUniqueAddress.Uid, IsAnswer: true));
        });
        Receive<Welcome>(OnWelcome);
        Receive<Dismiss>(dismissal => service.End.TrySetResult(dismissal));
    }

    /// <summary>Set by Akka.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    private bool IsCutOff => tiles.Desk.Impairment.IsCutOff;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), Pulse);

    private static ActorSelection At(Address process, string name) => Context.ActorSelection(new RootActorPath(process) / "user" / name);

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

    private void OnPulse(TimeSpan now)
    {
        if (cluster.SelfMember.Status is MemberStatus.Joining or MemberStatus.Up)
            lastHeard ??= now;
        if (now - lastHeard > failureTimeout)
            service.End.TrySetResult(new Dismiss("The coordinator no longer answers."));
        else if (lastHeard is null && now > LongestJoin)
            service.End.TrySetResult(null);
        else if (lastHeard is not null && !IsCutOff)
            Greet(now);
    }

    private void Greet(TimeSpan now)
    {
        Dictionary<int, Address> others = cluster.State.Members
            .Where(member => member.Status is MemberStatus.Joining or MemberStatus.Up)
            .Where(member => member.Address != service.Coordinator && member.Address != cluster.SelfAddress)
            .ToDictionary(member => member.UniqueAddress.Uid, member => member.Address);
        foreach (int node in hearing.Ask(others.Keys, now))
            At(others[node], Name).Tell(new Ping(cluster.SelfUniqueAddress.Uid, IsAnswer: false), Self);
        if (registered)
            At(service.Coordinator, Network.RosterName).Tell(
                new Hello(Hello.OwnVersion, service.Offer(), checkpoints) { Unheard = hearing.Unheard(now) }, Self);
        else
            region.Tell(GetCurrentRegions.Instance);
    }

    private void OnWelcome(Welcome welcome)
    {
        (lastHeard, failureTimeout) = (clock.Read(), welcome.FailureTimeout);
        tiles.Fence.Observe(welcome.Epoch);
        if (welcome.IsReleased)
            service.End.TrySetResult(Service.Released);
        if (checkpoints != Reachability.Unchecked)
            return;
        checkpoints = welcome.CheckpointMarker.Length == 0 || CanShare(welcome.CheckpointMarker) ? Reachability.Reached : Reachability.Unreachable;
        service.OnWelcome();
        Self.Tell(new TimerTick());
    }
}
