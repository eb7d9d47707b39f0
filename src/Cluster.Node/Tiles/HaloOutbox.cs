using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>A halo that a tile has written, in a buffer of the pool.</summary>
internal readonly record struct OutgoingHalo(int From, int To, ArraySegment<byte> Bytes);

/// <summary>
/// Collects the halos for one other node. It sends those of a stage as one message, when all tiles that border on that
/// node have written theirs. Any thread may use it.
/// </summary>
/// <param name="pool">Takes the buffers back.</param>
/// <param name="send">Sends a message. It must keep the order of its calls.</param>
internal sealed class HaloOutbox(BufferPool pool, Action<HaloData> send)
{
    /// <summary>For each value of a round's progress, the number of bordering tiles that stand there.</summary>
    private readonly SortedList<int, int> standing = [];

    /// <summary>The halos that wait, each with the progress at which it was written.</summary>
    private readonly List<(int Progress, OutgoingHalo Halo)> held = [];

    /// <summary>The number of tiles that border on that node.</summary>
    public int Senders { get; set; }

    public static void Unpack(HaloData data, BufferPool pool, Action<OutgoingHalo> take)
    {
        using var reader = new BinaryReader(new ChunkReader(data.Bytes));
        for (int left = reader.ReadInt32(); left > 0; left--)
        {
            var halo = new OutgoingHalo(reader.ReadInt32(), reader.ReadInt32(), pool.Rent(reader.ReadInt32()));
            reader.BaseStream.ReadExactly(halo.Bytes);
            take(halo);
        }
    }

    public void BeginRound()
    {
        lock (held)
        {
            standing.Clear();
            standing[0] = Senders;
        }
    }

    /// <summary>Holds a halo until <see cref="NoteProgress"/> finds that all tiles have come as far.</summary>
    public void Add(OutgoingHalo halo, int progress)
    {
        lock (held)
            held.Add((progress, halo));
    }

    /// <summary>Notes how far a tile has come. If that is urgent, all halos are sent without waiting for others.</summary>
    public void NoteProgress(int before, int now, bool isUrgent)
    {
        lock (held)
        {
            int slowest = standing.Keys[0];
            standing[now] = standing.GetValueOrDefault(now) + 1;
            if (--standing[before] == 0)
                standing.Remove(before);
            if (isUrgent || standing.Keys[0] > slowest)
                SendUpTo(isUrgent ? int.MaxValue : standing.Keys[0]);
        }
    }

    private void SendUpTo(int progress)
    {
        const int header = 3 * sizeof(int);
        (int count, long length) = (0, sizeof(int));
        foreach ((int written, OutgoingHalo halo) in held)
            (count, length) = written <= progress ? (count + 1, length + header + halo.Bytes.Count) : (count, length);
        if (count == 0)
            return;

        using var chunks = new ChunkWriter(length);
        BinaryWriter writer = new BinaryWriter(chunks).Value(count);
        foreach ((int written, OutgoingHalo halo) in held)
        {
            if (written > progress)
                continue;
            writer.Value(halo.From).Value(halo.To).Array<byte>(halo.Bytes);
            pool.Return(halo.Bytes);
        }

        held.RemoveAll(item => item.Progress <= progress);
        send(new HaloData(chunks.Chunks));
    }
}
