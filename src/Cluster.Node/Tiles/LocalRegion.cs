using System.Globalization;
using Akka.Actor;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>Does for one process what a shard region does for a cluster: one child per tile, made on demand.</summary>
internal sealed class LocalRegion : ReceiveActor
{
    public LocalRegion(TileServices services)
    {
        Props props = ActorProps.Of(() => new TileActor(services));
        Dictionary<int, IActorRef> tiles = [];
        Receive<Frame>(frame =>
        {
            int tile = frame.Route.To.Tile;
            if (!tiles.TryGetValue(tile, out IActorRef? actor))
                tiles[tile] = actor = Context.ActorOf(props, tile.ToString(CultureInfo.InvariantCulture));
            actor.Forward(frame);
        });
    }
}
