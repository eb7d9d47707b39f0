using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>What the tiles of one process have in common.</summary>
/// <param name="Pool">The compute threads.</param>
/// <param name="Blueprints">Their working memory.</param>
/// <param name="Transmit">Sends a frame on to the tile or the coordinator that it names.</param>
internal sealed record TileServices(ComputePool Pool, Blueprints Blueprints, Action<Frame> Transmit);

/// <summary>The entity that holds one tile. It comes to life with the first frame that names it.</summary>
internal sealed class TileActor : HostActor
{
    private readonly TileServices services;
    private TileWorker? worker;

    public TileActor(TileServices services)
        : base(services.Pool)
    {
        this.services = services;
        Receive<Frame>(frame =>
        {
            worker ??= new TileWorker(frame.Route.Epoch, frame.Route.To, Random.Shared.NextInt64(), this, services.Blueprints);
            worker.Receive(frame);
        });
    }

    public override void Transmit(Frame frame) => services.Transmit(frame);

    protected override void OnTick() => worker?.Tick();

    protected override void PostStop() => worker?.Dispose();
}
