using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Node.Workers;

namespace Tessera.Node.Entities;

/// <summary>The state machine of a tile or an executor. It lives for one epoch.</summary>
internal abstract class Entity : IDisposable
{
    protected Entity(Route own, EpochContext epoch, IHost host) =>
        (Self, Epoch, Host, Endpoint) = (own.From, epoch, host, new Endpoint(own, host, Deliver));

    public Endpoint Endpoint { get; }

    protected Peer Self { get; }

    protected EpochContext Epoch { get; }

    protected JobContext Job => Epoch.Job;

    protected IHost Host { get; }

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
        entity.Endpoint.Receive(frame);
        return entity;
    }

    /// <summary>Called just before the entity is stopped because its shard moves to another node.</summary>
    public virtual void HandOff()
    {
    }

    public virtual void Dispose()
    {
    }

    protected abstract void Deliver(Peer from, Message message);

    /// <summary>
    /// Runs work on a tile as soon as the tile is in memory and a thread is free. Then it sends the messages that the
    /// work returns, or tells the scheduler of its failure, and calls <paramref name="then"/>.
    /// </summary>
    protected void Compute(
        HostedTile tile, Func<List<(Peer To, Message Message)>> work, Action? then = null, bool beginsRound = false)
    {
        Action Work()
        {
            List<(Peer To, Message Message)> outgoing;
            try
            {
                Epoch.Ended.ThrowIfCancellationRequested();
                lock (tile.Gate)
                    outgoing = Epoch.Spills.Failure is { } failure ? [(Peer.Scheduler, Failure.Of(failure))] : work();
            }
            catch (Exception failure)
            {
                outgoing = [(Peer.Scheduler, Failure.Of(failure))];
            }

            int localHalos = outgoing.Count(item => item.Message is HaloData && item.To.Node == Self.Node);
            Epoch.Spills.Finish(tile, tile.BytesInMemory, StagesRun, localHalos);
            return () =>
            {
                if (Epoch.Ended.IsCancellationRequested)
                    return;
                outgoing.ForEach(item => Endpoint.Send(item.To, item.Message));
                if (outgoing is not [(_, Failure)])
                    then?.Invoke();
            };
        }

        Epoch.Spills.Request(tile, () => Host.Offload(Work), beginsRound);
    }

    /// <summary>How far the tile has come in its round, which the spill manager goes by.</summary>
    protected virtual int StagesRun => int.MaxValue;
}
