using Tessera.Node.Hosting;
using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>The latest epoch that a process has heard of. Whatever belongs to an earlier one is stale.</summary>
internal sealed class EpochFence
{
    private readonly Lock gate = new();
    private long latest;

    /// <summary>Raised on the thread that first saw a later epoch.</summary>
    public event Action? Advanced;

    public long Latest => Volatile.Read(ref latest);

    public void Observe(long epoch)
    {
        lock (gate)
        {
            if (epoch <= latest)
                return;
            Volatile.Write(ref latest, epoch);
        }
        Advanced?.Invoke();
    }
}

/// <summary>One tile's or clerk's place on a node, across epochs. It starts empty, and is empty again when its epoch has passed.</summary>
internal sealed class TileEntity(long incarnation, EpochFence fence, IHost host, Desk desk) : IDisposable
{
    private Worker? worker;

    public void Receive(Frame frame)
    {
        Route route = frame.Route;
        fence.Observe(route.Epoch);
        DropIfStale();
        if (route.Epoch != fence.Latest)
            return;
        worker ??= route.To.IsClerk
            ? new Clerk(route.Epoch, route.To, incarnation, host, desk)
            : new TileWorker(route.Epoch, route.To, incarnation, host, desk);
        worker.Endpoint.Receive(frame);
    }

    public void Tick()
    {
        DropIfStale();
        worker?.Endpoint.Tick();
    }

    public void DropIfStale()
    {
        if (worker?.Epoch < fence.Latest)
            Dispose();
    }

    public void Dispose()
    {
        worker?.Dispose();
        worker = null;
    }
}
