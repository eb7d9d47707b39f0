using System.Diagnostics;
using Akka.Actor;
using Akka.Cluster;
using Tessera.Coordinator.Running;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Solvers;

namespace Tessera.Coordinator.Runtimes;

/// <summary>Decides who takes part: admits nodes that greet it, downs those that stay unreachable, and tells the coordinator.</summary>
internal sealed class Roster : ReceiveActor, IWithTimers
{
    private readonly Cluster cluster = Cluster.Get(Context.System);
    private readonly Engagement engagement;
    private readonly IActorRef coordinator;
    private readonly TimeSpan grace;
    private readonly Dictionary<int, (NodeOffer Offer, IActorRef Agent)> admitted = [];
    private readonly Dictionary<UniqueAddress, Stopwatch> unreachable = [];
    private bool changed, wasComplete;

    /// <param name="engagement">The job.</param>
    /// <param name="coordinator">Its actor.</param>
    /// <param name="grace">What is left of the failure timeout when Akka first reports a node as unreachable.</param>
    public Roster(Engagement engagement, IActorRef coordinator, TimeSpan grace)
    {
        (this.engagement, this.coordinator, this.grace) = (engagement, coordinator, grace);
        Receive<Hello>(Greet);
        Receive<Goodbye>(goodbye => Drop(MemberWith(goodbye.Node), "has left"));
        Receive<TimerTick>(_ => Review());
        Receive<Dismiss>(dismissal =>
        {
            foreach ((_, IActorRef agent) in admitted.Values)
                agent.Tell(dismissal);
            Sender.Tell(Akka.Done.Instance);
            Context.Stop(Self);
        });
    }

    /// <summary>Set by Akka.</summary>
    public ITimerScheduler Timers { get; set; } = null!;

    protected override void PreStart() => Timers.StartPeriodicTimer(nameof(TimerTick), new TimerTick(), TimeSpan.FromMilliseconds(100));

    private static string NameOf(Address address) => $"{address.Host}:{address.Port}";

    private Member? MemberWith(int id) =>
        cluster.State.Members.FirstOrDefault(member => member.UniqueAddress.Uid == id && member.Status is MemberStatus.Joining or MemberStatus.Up);

    private void Greet(Hello hello)
    {
        string name = NameOf(Sender.Path.Address), marker = engagement.CheckpointMarker;
        if (hello.Version != Hello.OwnVersion)
        {
            TurnAway($"it has protocol version {hello.Version}, and the coordinator {Hello.OwnVersion}. Run the same build everywhere.");
        }
        else if (MemberWith(hello.Offer.Id) is null)
        {
            Sender.Tell(new Dismiss("The coordinator has given this node up."));
        }
        else if (engagement.Released.ContainsKey(hello.Offer.Id))
        {
            Sender.Tell(new Dismiss("The job no longer needs this node."));
        }
        else if (hello.Checkpoints == Reachability.Unreachable)
        {
            string cause = $"it cannot use the --checkpoint directory {Path.GetDirectoryName(marker)}. All nodes need to share it, under that path.";
            TurnAway(cause);
            if (!wasComplete)
                engagement.End.TrySetException(new InputException($"The node at {name} cannot take part: {cause}"));
        }
        else
        {
            Sender.Tell(new Welcome(engagement.Fence.Latest, engagement.FailureTimeout, marker));
            if (hello.Checkpoints == Reachability.Reached && admitted.TryAdd(hello.Offer.Id, (hello.Offer, Sender)))
            {
                engagement.Observer.Notice($"The node at {name} joined, with {hello.Offer.Threads} {(hello.Offer.Threads == 1 ? "thread" : "threads")}.");
                wasComplete |= admitted.Count >= engagement.Nodes;
                changed = true;
                Review();
            }
            else if (admitted.TryGetValue(hello.Offer.Id, out var known) && known.Offer != hello.Offer)
            {
                engagement.Observer.Notice($"The node at {name} is leaving.");
                (admitted[hello.Offer.Id], changed) = (known with { Offer = hello.Offer }, true);
                Review();
            }
        }
    }

    private void TurnAway(string cause)
    {
        engagement.Observer.Notice($"Turned away the node at {NameOf(Sender.Path.Address)}: {cause}");
        Sender.Tell(new Dismiss(cause, IsRefusal: true));
    }

    private void Review()
    {
        Member[] suspects = [.. cluster.State.Unreachable.Where(member => member.Address != cluster.SelfAddress && member.Status != MemberStatus.Down)];
        foreach (UniqueAddress recovered in unreachable.Keys.Except(suspects.Select(member => member.UniqueAddress)).ToArray())
            unreachable.Remove(recovered);
        foreach (Member member in suspects)
        {
            unreachable.TryAdd(member.UniqueAddress, Stopwatch.StartNew());
            if (unreachable[member.UniqueAddress].Elapsed >= grace)
                Drop(member, "does not answer");
        }
        // Akka itself downs a member whose address joins again.
        foreach (int id in admitted.Keys.Where(id => MemberWith(id) is null).ToArray())
            Forget(id, "was restarted");

        // Nodes often fail together. Waiting until none is in doubt spares an epoch that would fail at once.
        if (changed && !suspects.Any(member => admitted.ContainsKey(member.UniqueAddress.Uid)))
        {
            changed = false;
            coordinator.Tell(new NodesChanged(
                [.. admitted.Values.Select(node => node.Offer)],
                admitted.ToDictionary(node => node.Key, node => NameOf(node.Value.Agent.Path.Address))));
        }
    }

    private void Drop(Member? member, string why)
    {
        if (member is null)
            return;
        cluster.Down(member.Address);
        Forget(member.UniqueAddress.Uid, why);
    }

    private void Forget(int id, string why)
    {
        if (!admitted.Remove(id, out var node))
            return;
        changed = true;
        engagement.Observer.Notice($"The node at {NameOf(node.Agent.Path.Address)} {why}.");
    }
}
