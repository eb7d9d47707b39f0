using Akka.Actor;
using Akka.Cluster;
using Akka.Remote;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;

namespace Tessera.Coordinator.Runtimes;

/// <summary>
/// Answers the nodes' greetings, keeps the <see cref="Membership"/>, and downs the nodes that it gives up.
/// </summary>
internal sealed class MembershipActor : ReceiveActor, IWithTimers
{
    private static readonly TimeSpan ReviewInterval = Hello.ShortestInterval;

    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly AwakeClock clock = new();
    private readonly Runtime runtime;
    private readonly Membership membership;
    private readonly Dictionary<int, IActorRef> agents = [];

    /// <summary>
    /// For each member that has never greeted, since when it may have kept Akka's gossip from converging.
    /// </summary>
    private Dictionary<int, TimeSpan> strangers = [];

    /// <summary>Akka's members by their numbers, and the set from which that was made.</summary>
    private (object? Source, Dictionary<int, Member> ById) view = (null, []);

    public MembershipActor(Runtime runtime, int awaitedNodes)
    {
        (this.runtime, membership) = (runtime, new Membership(awaitedNodes, runtime.FailureTimeout, runtime.Notice));
        Receive<Hello>(Greet);
        Receive<Goodbye>(goodbye => Drop(goodbye.Node, "has left"));
        Receive<TimerTick>(_ => Review());
        Receive<Dismiss>(dismissal =>
        {
            foreach (IActorRef agent in agents.Values)
                agent.Tell(dismissal);
            Sender.Tell(Akka.Done.Instance);
            Context.Stop(Self);
        });
    }

    /// <summary>Akka assigns the timers when it creates the actor.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    /// <summary>The other members of Akka's cluster that are not down.</summary>
    private Dictionary<int, Member> Members => cluster.State.Members is var all && ReferenceEquals(all, view.Source)
        ? view.ById
        : (view = (all, all
            .Where(member => member.Status != MemberStatus.Down && member.Address != cluster.SelfAddress)
            .DistinctBy(member => member.UniqueAddress.Uid)
            .ToDictionary(member => member.UniqueAddress.Uid))).ById;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), ReviewInterval);

    private void Greet(Hello hello)
    {
        (int id, string address) = (hello.Resources.Id, Sender.Path.Address.HostAndPort());
        if (hello.Version != Hello.OwnVersion)
        {
            string cause = $"it has protocol version {hello.Version}, and the coordinator {Hello.OwnVersion}. " +
                "Run the same build everywhere.";
            runtime.Notice($"Turned away the node at {address}: {cause}");
            Sender.Tell(new Dismiss(cause, IsRefusal: true));
        }
        else if (hello.Resources.IsLeaving && runtime.MayLeave(id))
        {
            Sender.Tell(WelcomeFor(id) with { IsReleased = true });
            membership.Remove(id, "has left");
        }
        else if (agents.ContainsKey(id) ? !membership.Knows(id) : hello.IsAnswered && !Members.ContainsKey(id))
        {
            Sender.Tell(new Dismiss("The coordinator has given this node up."));
        }
        else if (Members.ContainsKey(id))
        {
            if (hello.IsAnswered)
            {
                agents[id] = Sender;
                membership.Hear(hello, address, clock.Read());
            }

            Sender.Tell(WelcomeFor(id));
            PublishChange();
        }
    }

    private Welcome WelcomeFor(int node) =>
        new(runtime.RunningJobs(), runtime.FailureTimeout, membership.ProbesOf(node), membership.IsAdmitted(node));

    private void Review()
    {
        TimeSpan now = clock.Read();
        foreach ((int node, string why) in membership.Review(now))
        {
            agents[node].Tell(new Dismiss($"The coordinator has given this node up, because it {why}."));
            Drop(node, why);
        }

        // Akka itself downs a member whose address joins again.
        foreach (int node in agents.Keys.Except(Members.Keys).ToArray())
        {
            membership.Remove(node, "was restarted");
            agents.Remove(node);
        }

        // While any member is unreachable, Akka lets no other in.
        bool isBlocked = cluster.State.Unreachable.Any(member => member.Status != MemberStatus.Down);
        strangers = Members.Keys
            .Where(node => isBlocked && !membership.Knows(node))
            .ToDictionary(node => node, node => strangers.GetValueOrDefault(node, now));
        foreach (int node in strangers.Keys.Where(node => now - strangers[node] > runtime.FailureTimeout))
            Drop(node, "does not answer");

        runtime.Tell(observer => observer.NoteHealth(membership.Health(now)));
        PublishChange();
    }

    private void Drop(int node, string why)
    {
        if (Members.TryGetValue(node, out Member? member))
        {
            // The event marks the member as ended. Merely downed, it would stay until Akka's own detector missed it,
            // and each hand-off would wait for its region meanwhile.
            cluster.Down(member.Address);
            Context.System.EventStream.Publish(new QuarantinedEvent(member.Address, node));
        }

        membership.Remove(node, why);
    }

    private void PublishChange()
    {
        if (membership.TakeChange(clock.Read()) is { } change)
            runtime.Publish(change);
    }
}
