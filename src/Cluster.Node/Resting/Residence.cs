using Tessera.Solvers;

namespace Tessera.Node.Resting;

/// <summary>
/// Decides which of a process's tiles work next, and which are in memory. Those in memory work as far as their halos
/// allow. When they cannot, a window of memory moves over the tiles like a lift: the next tile with work wakes, and the
/// one furthest behind goes to rest. A window of n layers thus gives each tile about n stages per visit, as a wavefront.
/// It turns where nothing ahead has work, so the tiles at each end serve two sweeps.
/// </summary>
/// <param name="threads">How many may work at once.</param>
/// <param name="onDisk">Runs something on a thread that may wait for the disk.</param>
internal sealed class Residence(int threads, Action<Action> onDisk)
{
    private const int HalosPerStage = 4;

    private static readonly Comparer<Lodger> ByPlace = Comparer<Lodger>.Create((a, b) => a.Place.CompareTo(b.Place));

    private readonly Lock gate = new();

    /// <summary>Tiles at the border go first, so that their halos travel while the interior is computed.</summary>
    private readonly Queue<Lodger> readyAtBorder = new(), readyInside = new();

    /// <summary>Those that have work and lack memory, and those that hold memory and could give it up.</summary>
    private readonly SortedSet<Lodger> waiting = new(ByPlace), idle = new(ByPlace);

    private long room = long.MaxValue, held;
    private int lodgers, working, moving, halosUnderWay;

    /// <summary>While only some tiles have been granted a round, nothing tells which should move.</summary>
    private int granted;
    private bool goesUp = true;

    /// <summary>The window's trailing end, or null if it has just turned.</summary>
    private Lodger? tail;

    /// <summary>The stages with which tiles leave the window in this sweep. One that left with fewer would cost another sweep.</summary>
    private int? target;

    /// <summary>Why tiles can no longer rest. All work then starts at once, and is to fail.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>The tiles that will soon be able to work. Halos that are under way within the process stand for some.</summary>
    private int Prospects => readyAtBorder.Count + readyInside.Count + moving + (halosUnderWay + HalosPerStage - 1) / HalosPerStage;

    /// <summary>The bytes of its room that no tile holds.</summary>
    public long Spare => room - held;

    private bool IsQuiet => working + Prospects == 0;

    private IEnumerable<Lodger> IdleFromBehind => goesUp ? idle : idle.Reverse();

    public static int MoversFor(int threads) => 1 + threads / 2;

    /// <summary>Before a tile is loaded: what all tiles may hold, and what this one will need.</summary>
    public void Expect(Lodger lodger, long roomOfAll, long bytes)
    {
        lock (gate)
        {
            lodgers += lodger.IsExpected ? 0 : 1;
            (room, lodger.Bytes, lodger.IsExpected) = (roomOfAll, lodger.Bytes with { Needed = bytes }, true);
        }
    }

    /// <summary>The tile has moved to another process, and is granted no more rounds here.</summary>
    public void Release(Lodger lodger)
    {
        lock (gate)
            (lodgers, lodger.IsExpected) = (lodgers - 1, false);
    }

    /// <summary>Others have come or gone.</summary>
    public void Adjust(Lodger lodger, long roomOfAll, bool isAtBorder)
    {
        lock (gate)
            (room, lodger.IsAtBorder) = (roomOfAll, isAtBorder);
    }

    /// <summary>The work is started when the tile is in memory and a thread is free. It must end in <see cref="Finish"/>.</summary>
    public void Ask(Lodger lodger, Action work, bool beginsRound = false)
    {
        lock (gate)
        {
            if (beginsRound)
                (lodger.Stages, granted, target) = (0, (granted + 1) % Math.Max(1, lodgers), null);
            lodger.Work = work;
            Sort(lodger);
            Dispatch();
        }
    }

    /// <summary>Takes the tile's bytes and stages, and the halos that it sends to others of this process.</summary>
    public void Finish(Lodger lodger, long bytes, int stages = int.MaxValue, int halos = 0)
    {
        lock (gate)
        {
            (lodger.Stages, halosUnderWay) = (stages, halosUnderWay + halos);
            (working, held) = (working - 1, held + bytes - lodger.Bytes.Held);
            (lodger.Bytes, lodger.IsBusy) = ((bytes, bytes), false);
            Sort(lodger);
            Dispatch();
        }
    }

    /// <summary>One of those halos has arrived, and its tile has asked for any work that it allows.</summary>
    public void NoteHalo()
    {
        lock (gate)
        {
            halosUnderWay--;
            Dispatch();
        }
    }

    /// <summary>Runs something that uses the scratch space beside the work, and keeps its failure.</summary>
    public void Move(Action move, Action? then = null) => onDisk(() =>
    {
        try
        {
            SpentBuffers.ReclaimIfDue();
            if (Failure is null)
                move();
        }
        catch (Exception failure)
        {
            Failure ??= failure;
        }

        lock (gate)
        {
            then?.Invoke();
            Dispatch();
        }
    });

    private void Sort(Lodger lodger)
    {
        if (lodger.IsBusy)
            return;
        bool fits = lodger.Bytes.Needed <= lodger.Bytes.Held || held + lodger.Bytes.Needed - lodger.Bytes.Held <= room;
        if (lodger.Work is not null && fits && !lodger.IsResting)
        {
            Grant(lodger);
            Enqueue(lodger);
            return;
        }

        if (lodger.Work is not null)
            waiting.Add(lodger);
        if (lodger.Bytes.Held > 0)
            idle.Add(lodger);
    }

    private void Grant(Lodger lodger)
    {
        _ = (waiting.Remove(lodger), idle.Remove(lodger));
        held += lodger.Bytes.Needed - lodger.Bytes.Held;
        (lodger.Bytes, lodger.IsBusy) = (lodger.Bytes with { Held = lodger.Bytes.Needed }, true);
    }

    private void Enqueue(Lodger lodger) => (lodger.IsAtBorder ? readyAtBorder : readyInside).Enqueue(lodger);

    private void Dispatch()
    {
        for (; working < threads && (readyAtBorder.TryDequeue(out Lodger? next) || readyInside.TryDequeue(out next)); working++)
        {
            (Action work, next.Work) = (next.Work!, null);
            work();
        }

        // Tiles wake a little before they are needed, so that the disk is busy while the threads are.
        while (waiting.Count > 0 && granted == 0 && moving < MoversFor(threads) && Prospects < threads && NextWaiting() is { } due && TryToWake(due))
            moving++;
    }

    private Lodger? NextWaiting()
    {
        if (tail is not null && (goesUp ? ByPlace.Compare(tail, waiting.Max) >= 0 : ByPlace.Compare(tail, waiting.Min) <= 0))
        {
            // Work that is under way may still give those ahead some.
            if (!IsQuiet)
                return null;
            (goesUp, tail, target) = (!goesUp, null, null);
        }

        SortedSet<Lodger> ahead =
            tail is null ? waiting : goesUp ? waiting.GetViewBetween(tail, waiting.Max) : waiting.GetViewBetween(waiting.Min, tail);
        return (goesUp ? ahead : ahead.Reverse()).First(lodger => lodger != tail);
    }

    /// <summary>False if it must wait for others to finish. A tile that is larger than the room gets it all.</summary>
    private bool TryToWake(Lodger next)
    {
        long excess = held + next.Bytes.Needed - next.Bytes.Held - room;
        List<Lodger> leaving = [];
        foreach (Lodger other in IdleFromBehind.Where(other => other != next).TakeWhile(_ => excess > 0))
        {
            leaving.Add(other);
            excess -= other.Bytes.Held;
        }

        if (excess > 0 || leaving.Exists(other => other.Stages < (target ?? int.MaxValue)))
        {
            if (!IsQuiet)
                return false;

            // This is as far as the window reaches, less the tiles that are to be on their way at any time.
            target = IdleFromBehind.Take(leaving.Count + 2 * threads).Select(other => other.Stages).DefaultIfEmpty().Min();
        }

        foreach (Lodger other in leaving)
        {
            _ = (waiting.Remove(other), idle.Remove(other));
            held -= other.Bytes.Held;
            (other.Bytes, other.IsBusy, other.IsResting) = (other.Bytes with { Held = 0 }, true, true);
            tail = ByPlace.Compare(other, next) < 0 == goesUp ? other : next;
        }

        Grant(next);
        Move(
            () =>
            {
                leaving.ForEach(other => other.Rest());
                next.Wake();
            },
            then: () =>
            {
                (moving, next.IsResting) = (moving - 1, false);
                Enqueue(next);
                foreach (Lodger other in leaving)
                {
                    other.IsBusy = false;
                    Sort(other);
                }
            });
        return true;
    }
}
