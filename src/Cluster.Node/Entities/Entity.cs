using Tessera.Node.Protocol;
using Tessera.Node.Tiles;
using Tessera.Node.Workers;

namespace Tessera.Node.Entities;

/// <summary>The state machine of a tile or an executor. It lives for one epoch.</summary>
internal abstract class Entity(Route own, EpochContext epoch, IHost host) : IDisposable
{
    public Peer Self => own.From;

    public EpochContext Epoch => epoch;

    public JobContext Job => epoch.Job;

    public IHost Host => host;

    /// <summary>
    /// Gives a frame to the entity that it names, which the first frame starts. Returns that entity. Akka finds a tile
    /// by its shard alone, so a late frame for an address that the tile has left may come here too, and is dropped.
    /// </summary>
    public static Entity? Receive(Entity? entity, Frame frame, EpochContext epoch, IHost host, long incarnation)
    {
        Peer to = frame.Route.To;
        if (to.Node != epoch.Job.Worker.Resources.Id || epoch.HasHandedOff(to))
            return entity;
        Route own = frame.Route with { From = to, Incarnation = incarnation };
        entity ??= to.IsTile ? new TileEntity(own, epoch, host) : new Executor(own, epoch, host);
        entity.Receive(frame);
        return entity;
    }

    /// <summary>Sends a message. It is called in turn with the entity's other events, and not from a thread.</summary>
    public virtual void Send(Peer to, Message message) => host.Transmit(new LocalFrame(own with { To = to }, message));

    /// <summary>Sends a message from any thread.</summary>
    public void Post(Peer to, Message message) => host.Post(() =>
    {
        if (!epoch.Ended.IsCancellationRequested)
            Send(to, message);
    });

    /// <summary>Called just before the entity is stopped because its shard moves to another node.</summary>
    public virtual void HandOff()
    {
    }

    public abstract void Dispose();

    /// <summary>
    /// Runs work on a tile as soon as the tile is in memory and a thread is free. Any thread may call this. A failure
    /// is reported to the node's executor.
    /// </summary>
    public void Compute(HostedTile tile, Action work, bool beginsRound = false)
    {
        void Work()
        {
            try
            {
                Epoch.Ended.ThrowIfCancellationRequested();
                if (Epoch.Spills.Failure is { } failure)
                    throw failure;
                lock (tile.Gate)
                    work();
            }
            catch (Exception failure)
            {
                Post(Peer.ExecutorOn(Self.Node), Failure.Of(failure) with { IsOfTile = true });
            }

            Epoch.Spills.Finish(tile, tile.BytesInMemory, StagesRun);
        }

        Epoch.Spills.Request(tile, () => Host.Offload(Work), beginsRound);
    }

    /// <summary>How far the tile has come in its round, which the spill manager goes by.</summary>
    protected virtual int StagesRun => int.MaxValue;

    protected abstract void Receive(Frame frame);
}
