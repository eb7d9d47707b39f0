using Akka.Actor;
using Tessera.Node.Protocol;

namespace Tessera.Node.Entities;

/// <summary>
/// Does for one process what a shard region does for a cluster: it starts a child for each entity on demand. It hosts
/// the tiles of a runtime without nodes, and each node's executors, which never move.
/// </summary>
/// <remarks>The actor is untyped: a ReceiveActor compiles its handlers at run time, which delays a small job.</remarks>
internal sealed class LocalRegion(Props entity) : UntypedActor
{
    private readonly Dictionary<EntityId, IActorRef> children = [];

    protected override void OnReceive(object message)
    {
        if (message is EntityId stopped)
            children.Remove(stopped);
        if (message is not Frame frame)
            return;
        var id = new EntityId(frame.Route.Job, frame.Route.Epoch, frame.Route.To.Tile);
        if (!children.TryGetValue(id, out IActorRef? child))
            children[id] = child = Context.WatchWith(Context.ActorOf(entity), id);
        child.Forward(frame);
    }

    private sealed record EntityId(long Job, int Epoch, int Tile) : INoSerializationVerificationNeeded;
}
