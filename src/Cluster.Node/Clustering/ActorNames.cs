using System.Collections.Concurrent;
using Akka.Actor;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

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

    /// <summary>Returns a reference and not a selection, which would copy each message once more.</summary>
    public static IActorRef At(this ActorSystem system, string hostAndPort, string name)
    {
        IActorRefProvider provider = ((ExtendedActorSystem)system).Provider;
        return provider.ResolveActorRef(
            $"{provider.DefaultAddress.Protocol}://{system.Name}@{hostAndPort}/user/{name}");
    }

    public static string HostAndPort(this Address address) =>
        FormattableString.Invariant($"{address.Host}:{address.Port}");

    /// <summary>Makes the function that sends a frame to a scheduler or an executor in another process.</summary>
    public static Action<Frame> Router(ActorSystem system, Address coordinator, Worker own)
    {
        var receivers = new ConcurrentDictionary<int, IActorRef>();
        IActorRef? Resolve(int node) => node == Peer.CoordinatorNode ? system.At(coordinator.HostAndPort(), Schedulers)
            : own.AddressOf(node) is { } address ? system.At(address, Executors)
            : null;
        return frame =>
        {
            int node = frame.Route.To.Node;
            if (!receivers.TryGetValue(node, out IActorRef? receiver) && (receiver = Resolve(node)) is not null)
                receivers[node] = receiver;
            receiver?.Tell(frame, ActorRefs.NoSender);
        };
    }
}
