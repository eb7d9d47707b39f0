using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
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
    public TaskCompletionSource Answered { get; } = new();

    /// <summary>Completes when the coordinator first lets jobs use the node.</summary>
    public TaskCompletionSource Admitted { get; } = new();

    /// <summary>
    /// Completes with the reason, or with null if no coordinator was found and the node should try afresh.
    /// </summary>
    public TaskCompletionSource<Dismiss?> End { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
}

/// <summary>
/// A node's side of membership. It greets the coordinator as soon as Akka has let it join, and so learns the failure
/// timeout before its admission, which may take long. It pings the nodes that the coordinator names.
/// </summary>
internal sealed class NodeAgent : ReceiveActor, IWithTimers
{
    /// <summary>
    /// Akka keeps asking a seed over the connection that it has, which may lead to the remains of an earlier
    /// coordinator. After this time without an answer, the node therefore connects afresh.
    /// </summary>
    private static readonly TimeSpan LongestJoin = TimeSpan.FromSeconds(20);

    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly AwakeClock clock = new();
    private readonly HashSet<int> reached = [];
    private readonly Connection connection;
    private readonly IActorRef region, membership;
    private Welcome? latest;
    private TimeSpan lastHeard, lastGreeting;
    private bool hasJoined, isRegistered, isAnswered;

    public NodeAgent(Connection connection, IActorRef region)
    {
        (this.connection, this.region) = (connection, region);
        membership = Context.System.At(connection.Coordinator.HostAndPort(), ActorNames.Membership);
        Receive<TimerTick>(_ => OnTick(clock.Read()));
        Receive<object>(_ => IsCutOff, _ => { });
        Receive<CurrentRegions>(current => !isRegistered && current.Regions.Contains(cluster.SelfAddress), _ =>
        {
            isRegistered = true;
            Greet();
        });
        Receive<ClusterEvent.IMemberEvent>(_ => OnJoined());
        Receive<Ping>(ping => ping.IsAnswer, OnAnswer);
        Receive<Ping>(_ => Sender.Tell(new Ping(cluster.SelfUniqueAddress.Uid, IsAnswer: true)));
        Receive<Welcome>(OnWelcome);
        Receive<Dismiss>(dismissal => connection.End.TrySetResult(dismissal));
    }

    /// <summary>Akka assigns the timers when it creates the actor.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    private bool IsCutOff => connection.Worker.Faults.IsCutOff;

    private bool IsLeaving => connection.Leave.IsCancellationRequested;

    protected override void PreStart()
    {
        Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), Hello.ShortestInterval);
        cluster.Subscribe(Self, ClusterEvent.InitialStateAsEvents, typeof(ClusterEvent.IMemberEvent));
    }

    /// <summary>The first news of any member shows that Akka has let this node join.</summary>
    private void OnJoined()
    {
        if (hasJoined)
            return;
        hasJoined = true;
        cluster.Unsubscribe(Self);
        Greet();
    }

    private void OnTick(TimeSpan now)
    {
        bool isDue = latest is not { IsAdmitted: true } || IsLeaving
            || Hello.IsDue(now - lastGreeting, latest.FailureTimeout);
        if (now - lastHeard > (latest?.FailureTimeout ?? LongestJoin))
            connection.End.TrySetResult(latest is null ? null : new Dismiss("The coordinator no longer answers."));
        else if (isDue && !IsCutOff && hasJoined)
            Greet();
    }

    private void Greet()
    {
        if (!isRegistered)
            region.Tell(GetCurrentRegions.Instance);
        membership.Tell(
            new Hello(Hello.OwnVersion, connection.Worker.Resources with { IsLeaving = IsLeaving })
            {
                IsAnswered = isAnswered,
                IsReady = isRegistered,
                Reached = [.. reached],
                Suspects = connection.Worker.Trips.TakeSuspects(),
                ResidentBytes = Environment.WorkingSet,
            },
            Self);
        if (isAnswered)
            reached.Clear();
        (isAnswered, lastGreeting) = (false, clock.Read());
    }

    private void OnWelcome(Welcome welcome)
    {
        (latest, lastHeard, isAnswered) = (welcome, clock.Read(), true);
        connection.Worker.Retain(welcome.Jobs);
        var ping = new Ping(cluster.SelfUniqueAddress.Uid, IsAnswer: false);
        foreach (NodeAddress other in welcome.Probes)
            Context.System.At(other.HostAndPort, ActorNames.Agent).Tell(ping, Self);
        if (welcome.IsAdmitted)
            connection.Admitted.TrySetResult();
        if (welcome.IsReleased)
            connection.End.TrySetResult(Connection.Released);
        if (connection.Answered.TrySetResult())
            Greet();
    }

    /// <summary>A newcomer reports at once when it has reached all the nodes that its admission waits for.</summary>
    private void OnAnswer(Ping answer)
    {
        if (reached.Add(answer.From) && isAnswered && latest is { IsAdmitted: false, Probes: var probes }
            && Array.TrueForAll(probes, other => reached.Contains(other.Node)))
            Greet();
    }
}
