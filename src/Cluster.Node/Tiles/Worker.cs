using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>The rules of an entity in one epoch.</summary>
internal abstract class Worker : IDisposable
{
    protected Worker(long epoch, Peer self, long incarnation, IHost host)
    {
        (Epoch, Self, Host) = (epoch, self, host);
        Endpoint = new Endpoint(epoch, self, incarnation, host.Transmit, host.TripTo, Deliver);
    }

    public long Epoch { get; }

    public Endpoint Endpoint { get; }

    protected Peer Self { get; }

    protected IHost Host { get; }

    public abstract void Dispose();

    protected abstract void Deliver(Peer from, Message message);
}
