using System.Diagnostics.CodeAnalysis;
using Akka.Actor;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>What the tiles of one process have in common.</summary>
/// <param name="Pool">The compute threads.</param>
/// <param name="Desk">The files, the memory and the scratch space.</param>
/// <param name="Transmit">Sends a frame on to the tile or the coordinator that it names.</param>
internal sealed record TileServices(ComputePool Pool, Desk Desk, Action<Frame> Transmit)
{
    public EpochFence Fence { get; } = new();
}

/// <summary>The actor that holds one tile. It comes to life with the first frame that names it.</summary>
[SuppressMessage("Design", "CA1001", Justification = "An actor disposes of what it owns in PostStop.")]
internal sealed class TileActor : HostActor
{
    private readonly TileServices services;
    private readonly TileEntity entity;
    private readonly Action onLaterEpoch;

    public TileActor(TileServices services)
        : base(services.Pool, services.Desk.Trips)
    {
        this.services = services;
        entity = new TileEntity(Random.Shared.NextInt64(), services.Fence, this, services.Desk);
        Receive<Frame>(entity.Receive);

        // Stale tiles make room at once, before the new epoch's are loaded.
        IActorRef self = Self;
        onLaterEpoch = () => self.Tell(new LaterEpoch(), ActorRefs.NoSender);
        services.Fence.Advanced += onLaterEpoch;
        Receive<LaterEpoch>(_ => entity.DropIfStale());
    }

    public override void Transmit(Frame frame) => services.Transmit(frame);

    protected override void OnTick() => entity.Tick();

    protected override void PostStop()
    {
        services.Fence.Advanced -= onLaterEpoch;
        entity.Dispose();
    }

    private sealed record LaterEpoch : INoSerializationVerificationNeeded;
}
