using Tessera.Solvers;

namespace Tessera.Node.Spilling;

/// <summary>
/// Decides which of a process's tiles work next, and which are in memory. Those in memory work as far as their halos
/// allow. When they cannot go on, a window of memory sweeps over the tiles: the next tile that has work is loaded, and
/// the one furthest behind is spilled to disk. A window of n layers thus gives each tile about n stages per visit, as a
/// wavefront. The sweep turns where no tile ahead has work, so the tiles at each end serve two sweeps.
/// </summary>
/// <param name="threads">How many tiles may work at once.</param>
/// <param name="onDisk">Runs something on a thread that may wait for the disk.</param>
internal sealed class SpillManager(int threads, Action<Action> onDisk)
{
    private static readonly Comparer<Spillable> ByPlace =
        Comparer<Spillable>.Create((a, b) => a.Place.CompareTo(b.Place));

    private readonly Lock gate = new();

    /// <summary>Tiles at the border go first, so that their halos travel while the interior is computed.</summary>
    private readonly Queue<Spillable> readyAtBorder = new(), readyInside = new();

    /// <summary>
    /// The tiles that have work but lack memory, and those that hold memory which they could give up.
    /// </summary>
    private readonly SortedSet<Spillable> waiting = new(ByPlace), idle = new(ByPlace);

    private long room = long.MaxValue, held;
    private int registered, working, loading;

    /// <summary>
    /// How many tiles have begun this round, or 0 if all have. Nothing is spilled until all have, because it is unclear
    /// before then which tiles are behind.
    /// </summary>
    private int granted;
    private bool goesUp = true;

    /// <summary>The tile at the window's trailing end, or null if the sweep has just turned.</summary>
    private Spillable? tail;

    /// <summary>
    /// How many stages a tile runs before it is spilled in this sweep. Fewer would cost another sweep.
    /// </summary>
    private int? target;

    /// <summary>The failure of the scratch space, if it has failed. All later work then reports it.</summary>
    public Exception? Failure { get; private set; }

    /// <summary>How many tiles will soon be able to work.</summary>
    private int Prospects => readyAtBorder.Count + readyInside.Count + loading;

    /// <summary>The bytes of its room that no tile holds.</summary>
    public long Spare => room - held;

    private bool IsQuiet => working + Prospects == 0;

    private IEnumerable<Spillable> IdleFromBehind => goesUp ? idle : idle.Reverse();

    public static int DiskThreadsFor(int threads) => 1 + threads / 2;

    /// <summary>Takes a tile in, or notes that it is placed or sized anew.</summary>
    /// <param name="tile">The tile.</param>
    /// <param name="bytes">The bytes that it will need when it next works.</param>
    /// <param name="roomOfAll">The bytes that all tiles may hold together.</param>
    /// <param name="isAtBorder">Whether it borders on another node.</param>
    public void Register(Spillable tile, long bytes, long roomOfAll, bool isAtBorder)
    {
        lock (gate)
        {
            (registered, room) = (registered + (tile.IsRegistered ? 0 : 1), roomOfAll);
            (tile.Bytes, tile.IsRegistered, tile.IsAtBorder) = (tile.Bytes with { Needed = bytes }, true, isAtBorder);
        }
    }

    /// <summary>The tile has moved to another process, and is granted no more rounds here.</summary>
    public void Unregister(Spillable tile)
    {
        lock (gate)
            (registered, tile.IsRegistered) = (registered - 1, false);
    }

    /// <summary>
    /// Starts the work when the tile is in memory and a thread is free. The work must end in <see cref="Finish"/>.
    /// </summary>
    public void Request(Spillable tile, Action work, bool beginsRound = false)
    {
        lock (gate)
        {
            if (beginsRound)
                (tile.Stages, granted, target) = (0, (granted + 1) % Math.Max(1, registered), null);
            tile.Work = work;
            Classify(tile);
            Dispatch();
        }
    }

    /// <summary>Notes that a tile's work has ended, with its bytes and the stages that it has run.</summary>
    public void Finish(Spillable tile, long bytes, int stages = int.MaxValue)
    {
        lock (gate)
        {
            (tile.Stages, working, held) = (stages, working - 1, held + bytes - tile.Bytes.Held);
            (tile.Bytes, tile.IsBusy) = ((bytes, bytes), false);
            Classify(tile);
            Dispatch();
        }
    }

    /// <summary>Runs something that uses the scratch space on a disk thread, and keeps its failure.</summary>
    public void OnDisk(Action use, Action? then = null) => onDisk(() =>
    {
        try
        {
            SpentBuffers.ReclaimIfDue();
            if (Failure is null)
                use();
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

    private void Classify(Spillable tile)
    {
        if (tile.IsBusy)
            return;
        bool fits = tile.Bytes.Needed <= tile.Bytes.Held || held + tile.Bytes.Needed - tile.Bytes.Held <= room;
        if (tile.Work is not null && fits && !tile.IsSpilled)
        {
            Grant(tile);
            Enqueue(tile);
            return;
        }

        if (tile.Work is not null)
            waiting.Add(tile);
        if (tile.Bytes.Held > 0)
            idle.Add(tile);
    }

    private void Grant(Spillable tile)
    {
        _ = (waiting.Remove(tile), idle.Remove(tile));
        held += tile.Bytes.Needed - tile.Bytes.Held;
        (tile.Bytes, tile.IsBusy) = (tile.Bytes with { Held = tile.Bytes.Needed }, true);
    }

    private void Enqueue(Spillable tile) => (tile.IsAtBorder ? readyAtBorder : readyInside).Enqueue(tile);

    private void Dispatch()
    {
        while (working < threads && (readyAtBorder.TryDequeue(out Spillable? next) || readyInside.TryDequeue(out next)))
        {
            working++;
            (Action work, next.Work) = (next.Work!, null);
            work();
        }

        // Tiles are loaded a little before they are needed, so that the disk is busy while the threads are.
        while (waiting.Count > 0 && granted == 0 && loading < DiskThreadsFor(threads) && Prospects < threads
            && NextWaiting() is { } due && TryToLoad(due))
            loading++;
    }

    private Spillable? NextWaiting()
    {
        if (tail is not null
            && (goesUp ? ByPlace.Compare(tail, waiting.Max) >= 0 : ByPlace.Compare(tail, waiting.Min) <= 0))
        {
            // Work that is under way may still give work to the tiles ahead.
            if (!IsQuiet)
                return null;
            (goesUp, tail, target) = (!goesUp, null, null);
        }

        SortedSet<Spillable> ahead = tail is null ? waiting
            : goesUp ? waiting.GetViewBetween(tail, waiting.Max)
            : waiting.GetViewBetween(waiting.Min, tail);
        return (goesUp ? ahead : ahead.Reverse()).First(tile => tile != tail);
    }

    /// <summary>
    /// Returns false if it must wait for others to finish. A tile larger than the room gets all of it.
    /// </summary>
    private bool TryToLoad(Spillable next)
    {
        long excess = held + next.Bytes.Needed - next.Bytes.Held - room;
        List<Spillable> leaving = [];
        foreach (Spillable other in IdleFromBehind.Where(other => other != next).TakeWhile(_ => excess > 0))
        {
            leaving.Add(other);
            excess -= other.Bytes.Held;
        }

        if (excess > 0 || leaving.Exists(other => other.Stages < (target ?? int.MaxValue)))
        {
            if (!IsQuiet)
                return false;

            // This is as far as the window reaches, less the tiles that are to be on their way at any time.
            target = IdleFromBehind.Take(leaving.Count + 2 * threads)
                .Select(other => other.Stages).DefaultIfEmpty().Min();
        }

        foreach (Spillable other in leaving)
        {
            _ = (waiting.Remove(other), idle.Remove(other));
            held -= other.Bytes.Held;
            (other.Bytes, other.IsBusy, other.IsSpilled) = (other.Bytes with { Held = 0 }, true, true);
            tail = ByPlace.Compare(other, next) < 0 == goesUp ? other : next;
        }

        Grant(next);
        OnDisk(
            () =>
            {
                leaving.ForEach(other => other.Spill());
                next.Load();
            },
            then: () =>
            {
                (loading, next.IsSpilled) = (loading - 1, false);
                Enqueue(next);
                foreach (Spillable other in leaving)
                {
                    other.IsBusy = false;
                    Classify(other);
                }
            });
        return true;
    }
}
