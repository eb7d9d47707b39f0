using Tessera.Node.Spilling;

namespace Tessera.Node.Tiles;

/// <summary>
/// The halos that wait for one tile, in the order in which each neighbour has sent them. Neighbours in the same process
/// put them here from their own compute threads.
/// </summary>
internal sealed class HaloInbox(SpillManager manager, SpillStore store, BufferPool pool)
{
    private readonly Dictionary<int, PendingHalo> oldest = [];
    private (IReadOnlyList<int> Senders, int Found, Action? Then) wait = ([], 0, null);
    private bool isSpilled;

    public void Put(int from, ArraySegment<byte> bytes)
    {
        var halo = new PendingHalo(bytes);
        Action? then;
        bool spills;
        lock (oldest)
        {
            if (oldest.TryGetValue(from, out PendingHalo? last))
            {
                while (last.Next is { } next)
                    last = next;
                last.Next = halo;
            }
            else
            {
                oldest[from] = halo;
            }

            (then, spills) = (EndWaitIfComplete(), isSpilled);
        }

        if (spills)
            SpillLater(halo);
        then?.Invoke();
    }

    /// <summary>Runs the action as soon as there is a halo from each of these tiles, which may be at once.</summary>
    public void Await(IReadOnlyList<int> senders, Action then)
    {
        Action? due;
        lock (oldest)
        {
            wait = (senders, 0, then);
            due = EndWaitIfComplete();
        }

        due?.Invoke();
    }

    /// <summary>Takes the oldest halo from a tile. The caller returns its buffer to the pool.</summary>
    public ArraySegment<byte> Take(int from)
    {
        PendingHalo halo;
        lock (oldest)
        {
            if ((halo = oldest[from]).Next is { } next)
                oldest[from] = next;
            else
                oldest.Remove(from);
        }

        return halo.Open(store, pool);
    }

    /// <summary>Spills the halos that wait, and those that come until <see cref="StopSpilling"/> is called.</summary>
    public void Spill()
    {
        List<PendingHalo> halos = [];
        lock (oldest)
        {
            isSpilled = true;
            foreach (PendingHalo first in oldest.Values)
            {
                for (PendingHalo? halo = first; halo is not null; halo = halo.Next)
                    halos.Add(halo);
            }
        }

        halos.ForEach(halo => halo.Spill(store, pool));
    }

    public void StopSpilling()
    {
        lock (oldest)
            isSpilled = false;
    }

    private void SpillLater(PendingHalo halo) => manager.OnDisk(() => halo.Spill(store, pool));

    private Action? EndWaitIfComplete()
    {
        while (wait.Found < wait.Senders.Count && oldest.ContainsKey(wait.Senders[wait.Found]))
            wait.Found++;
        if (wait.Found < wait.Senders.Count)
            return null;
        (Action? then, wait.Then) = (wait.Then, null);
        return then;
    }
}
