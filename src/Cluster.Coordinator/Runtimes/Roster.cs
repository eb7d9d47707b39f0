using Akka.Actor;
using Akka.Cluster;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Solvers;

namespace Tessera.Coordinator.Runtimes;

/// <summary>The actor that answers the nodes' greetings, keeps the <see cref="Membership"/>, and downs whom that gives up.</summary>
internal sealed class Roster : ReceiveActor, IWithTimers
{
    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly AwakeClock clock = new();
    private readonly Engagement engagement;
    private readonly IActorRef coordinator;
    private readonly Membership membership;
    private readonly Dictionary<int, IActorRef> agents = [];

    /// <summary>Since when each member that has not greeted may have kept Akka's gossip from converging.</summary>
    private Dictionary<int, TimeSpan> strangers = [];
    private bool wasComplete;

    public Roster(Engagement engagement, IActorRef coordinator)
    {
        (this.engagement, this.coordinator) = (engagement, coordinator);
        membership = new Membership(engagement.FailureTimeout, engagement.Observer.Notice);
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

    /// <summary>Set by Akka.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    private IEnumerable<Member> Members => cluster.State.Members.Where(member => member.Status != MemberStatus.Down && member.Address != cluster.SelfAddress);

    private string NameOfSender => $"{Sender.Path.Address.Host}:{Sender.Path.Address.Port}";

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), TimeSpan.FromMilliseconds(100));

    private Member? MemberWith(int id) => Members.FirstOrDefault(member => member.UniqueAddress.Uid == id);

    private void Greet(Hello hello)
    {
        (int id, string marker) = (hello.Offer.Id, engagement.CheckpointMarker);
        var welcome = new Welcome(engagement.Fence.Latest, engagement.FailureTimeout, marker, IsReleased: engagement.Released.ContainsKey(id));
        if (hello.Version != Hello.OwnVersion)
        {
            TurnAway($"it has protocol version {hello.Version}, and the coordinator {Hello.OwnVersion}. Run the same build everywhere.");
        }
        else if (welcome.IsReleased)
        {
            Sender.Tell(welcome);
            membership.Remove(id, "has left");
        }
        else if (MemberWith(id) is null || (agents.ContainsKey(id) && hello.Checkpoints == Reachability.Reached && !membership.Knows(id)))
        {
            Sender.Tell(new Dismiss("The coordinator has given this node up."));
        }
        else if (hello.Checkpoints == Reachability.Unreachable)
        {
            string cause = $"it cannot use the --checkpoint directory {Path.GetDirectoryName(marker)}. All nodes need to share it, under that path.";
            TurnAway(cause);
            if (!wasComplete)
                engagement.End.TrySetException(new InputException($"The node at {NameOfSender} cannot take part: {cause}"));
        }
        else
        {
            Sender.Tell(welcome);
            if (hello.Checkpoints == Reachability.Unchecked)
                return;
            agents[id] = Sender;
            membership.Hear(hello, NameOfSender, clock.Read());
            wasComplete |= membership.Count >= engagement.Nodes;
            TellCoordinator();
        }
    }

    private void TurnAway(string cause)
    {
        engagement.Observer.Notice($"Turned away the node at {NameOfSender}: {cause}");
        Sender.Tell(new Dismiss(cause, IsRefusal: true));
    }

    private void Review()
    {
        TimeSpan now = clock.Read();
        foreach ((int node, string why) in membership.Review(now))
        {
            agents[node].Tell(new Dismiss($"The coordinator has given this node up, because it {why}."));
            Drop(node, why);
        }

        // Akka itself downs a member whose address joins again.
        foreach (int node in agents.Keys.Except(Members.Select(member => member.UniqueAddress.Uid)).ToArray())
        {
            membership.Remove(node, "was restarted");
            agents.Remove(node);
        }

        // While any member is unreachable, Akka lets nobody in.
        bool isBlocked = cluster.State.Unreachable.Any(member => member.Status != MemberStatus.Down);
        strangers = Members.Select(member => member.UniqueAddress.Uid).Where(node => isBlocked && !membership.Knows(node))
            .ToDictionary(node => node, node => strangers.GetValueOrDefault(node, now));
        foreach (int node in strangers.Keys.Where(node => now - strangers[node] > engagement.FailureTimeout))
            Drop(node, "does not answer");

        engagement.Observer.NoteSilent(membership.Silent(now));
        TellCoordinator();
    }

    private void Drop(int node, string why)
    {
        if (MemberWith(node) is { } member)
            cluster.Down(member.Address);
        membership.Remove(node, why);
    }

    private void TellCoordinator()
    {
        if (membership.TakeChange(clock.Read()) is { } change)
            coordinator.Tell(change);
    }
}
