using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Hosting;
using Tessera.Node.Workers;

namespace Tessera.Node.Clustering;

/// <summary>A node's connection to one coordinator, as its <see cref="NodeAgent"/> and its service share it.</summary>
/// <param name="Coordinator">The coordinator's address.</param>
/// <param name="Worker">The node's worker.</param>
/// <param name="Leave">The token that is cancelled when the node is told to stop.</param>
internal sealed record Connection(Address Coordinator, Worker Worker, CancellationToken Leave)
{
    /// <summary>How the connection ends when the node has asked to leave.</summary>
    public static Dismiss Released { get; } = new("The job no longer needs this node.");

    /// <summary>Completes when the coordinator first answers.</summary>
    public TaskCompletionSource Welcomed { get; } = new();

    /// <summary>
    /// Completes with the reason, or with null if no coordinator was found and the node should try afresh.
    /// </summary>
    public TaskCompletionSource<Dismiss?> End { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}

/// <summary>A node's side of membership. It greets the coordinator once its shard region is ready.</summary>
internal sealed class NodeAgent : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan GreetingInterval = TimeSpan.FromMilliseconds(250);

    /// <summary>
    /// Akka keeps asking a seed over the connection that it has, which may lead to the remains of an earlier
    /// coordinator. After this time the node therefore connects afresh.
    /// </summary>
    private static readonly TimeSpan LongestJoin = TimeSpan.FromSeconds(20);

    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly AwakeClock clock = new();
    private readonly FailureDetector detector = new();
    private readonly Connection connection;
    private readonly IActorRef region;
    private TimeSpan failureTimeout = FailureDetector.DefaultTimeout;

    /// <summary>When the coordinator last answered. It is null until this node is a member of the cluster.</summary>
    private TimeSpan? lastHeard;
    private bool isRegistered;

    public NodeAgent(Connection connection, IActorRef region)
    {
        (this.connection, this.region) = (connection, region);
        Receive<TimerTick>(_ => OnTick(clock.Read()));
        Receive<object>(_ => IsCutOff, _ => { });
        Receive<CurrentRegions>(current =>
        {
            isRegistered |= current.Regions.Contains(cluster.SelfAddress);
            if (isRegistered)
                Self.Tell(new TimerTick());
        });
        Receive<Ping>(ping => ping.IsAnswer, ping => detector.NoteAnswer(ping.From));
        Receive<Ping>(_ => Sender.Tell(new Ping(cluster.SelfUniqueAddress.Uid, IsAnswer: true)));
        Receive<Welcome>(OnWelcome);
        Receive<Dismiss>(dismissal => connection.End.TrySetResult(dismissal));
    }

    /// <summary>Akka assigns the timers when it creates the actor.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    private bool IsCutOff => connection.Worker.Faults.IsCutOff;

    protected override void PreStart() =>
        Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), GreetingInterval);

    private void OnTick(TimeSpan now)
    {
        if (cluster.SelfMember.Status is MemberStatus.Joining or MemberStatus.Up)
            lastHeard ??= now;
        if (now - lastHeard > failureTimeout)
            connection.End.TrySetResult(new Dismiss("The coordinator no longer answers."));
        else if (lastHeard is null && now > LongestJoin)
            connection.End.TrySetResult(null);
        else if (lastHeard is not null && !IsCutOff)
            Greet(now);
    }

    private void Greet(TimeSpan now)
    {
        Dictionary<int, Address> others = cluster.State.Members
            .Where(member => member.Status is MemberStatus.Joining or MemberStatus.Up)
            .Where(member => member.Address != connection.Coordinator && member.Address != cluster.SelfAddress)
            .ToDictionary(member => member.UniqueAddress.Uid, member => member.Address);
        var ping = new Ping(cluster.SelfUniqueAddress.Uid, IsAnswer: false);
        foreach (int node in detector.NextPings(others.Keys, now))
            Context.System.At(others[node], ActorNames.Agent).Tell(ping, Self);
        NodeResources own = connection.Worker.Resources with { IsLeaving = connection.Leave.IsCancellationRequested };
        var hello = new Hello(Hello.OwnVersion, own, connection.Welcomed.Task.IsCompleted, detector.Unreachable(now));
        if (isRegistered)
            Context.System.At(connection.Coordinator, ActorNames.Membership).Tell(hello, Self);
        else
            region.Tell(GetCurrentRegions.Instance);
    }

    private void OnWelcome(Welcome welcome)
    {
        (lastHeard, failureTimeout) = (clock.Read(), welcome.FailureTimeout);
        connection.Worker.Retain(welcome.Jobs);
        if (welcome.IsReleased)
            connection.End.TrySetResult(Connection.Released);
        if (connection.Welcomed.TrySetResult())
            Self.Tell(new TimerTick());
    }
}
