using Akka.Actor;
using Akka.Cluster;
using Tessera.Node.Protocol;

namespace Tessera.Node.Clustering;

/// <summary>The actors that other processes address by name.</summary>
internal static class ActorNames
{
    /// <summary>
    /// The coordinator's membership actor. It keeps the name that earlier releases use, so that their nodes can be told
    /// why they cannot join.
    /// </summary>
    public const string Membership = "roster";

    /// <summary>The coordinator's actor that passes frames on to the jobs' schedulers.</summary>
    public const string Schedulers = "schedulers";

    public const string Agent = "agent", Executors = "executors";

    public static ActorSelection At(this ActorSystem system, Address process, string name) =>
        system.ActorSelection(new RootActorPath(process) / "user" / name);

    /// <summary>
    /// Makes the function that sends a frame to its receiver. A frame for a node that is gone is dropped.
    /// </summary>
    public static Action<Frame> Router(ActorSystem system, Address coordinator, Func<IActorRef> tiles)
    {
        (Cluster cluster, ActorSelection schedulers) = (Cluster.Get(system), system.At(coordinator, Schedulers));
        ICanTell? ExecutorsOn(int node) =>
            cluster.State.Members.FirstOrDefault(member => member.UniqueAddress.Uid == node) is { } member
                ? system.At(member.Address, Executors)
                : null;
        return frame =>
            (frame.Route.To is var to && to.IsTile ? tiles() : to == Peer.Scheduler ? schedulers : ExecutorsOn(to.Node))
                ?.Tell(frame, ActorRefs.NoSender);
    }
}
