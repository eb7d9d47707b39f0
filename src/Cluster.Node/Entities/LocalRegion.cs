using Akka.Actor;
using Tessera.Node.Protocol;

namespace Tessera.Node.Entities;

/// <summary>
/// Does for one process what a shard region does for a cluster: it starts a child for each entity on demand. It hosts
/// the tiles of a runtime without nodes, and each node's executors, which never move.
/// </summary>
internal sealed class LocalRegion : ReceiveActor
{
    public LocalRegion(Props entity)
    {
        Dictionary<(long Job, int Epoch, int Tile), IActorRef> children = [];
        Receive<Frame>(frame =>
        {
            (long, int, int) id = (frame.Route.Job, frame.Route.Epoch, frame.Route.To.Tile);
            if (!children.TryGetValue(id, out IActorRef? child))
                children[id] = child = Context.WatchWith(Context.ActorOf(entity), id);
            child.Forward(frame);
        });
        Receive<(long, int, int)>(stopped => children.Remove(stopped));
    }
}
