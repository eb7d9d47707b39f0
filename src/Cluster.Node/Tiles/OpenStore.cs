using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Node.Tiles;

/// <summary>The shared image that this process's tiles use, so that it is verified once and they share its unpacked chunks.</summary>
internal static class OpenStore
{
    private static readonly Lock Gate = new();
    private static (string Ticket, ManifoldImage? Image)? current;

    /// <summary>Null if this node does not see the store.</summary>
    public static ManifoldImage? Of(string ticket)
    {
        lock (Gate)
        {
            if (current?.Ticket != ticket)
                current = (ticket, StoreTicket.Redeem(ticket));
            return current!.Value.Image;
        }
    }

    /// <summary>Null if it cannot be read here. The coordinator then reads it, and reports a fault that is the file's.</summary>
    public static Patch? Read(string ticket, Box box)
    {
        try
        {
            return Of(ticket)?.Read(box);
        }
        catch (Exception e) when (e is InputException or IOException)
        {
            return null;
        }
    }

    /// <summary>Frees the chunks. A Zarr image holds no handles, so tiles that still use it are not disturbed.</summary>
    public static void Forget()
    {
        lock (Gate)
            current = null;
    }
}
