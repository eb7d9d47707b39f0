using Tessera.Node.Protocol;

namespace Tessera.Node.Tiles;

/// <summary>A halo that a tile has written, in a buffer of the pool.</summary>
internal readonly record struct OutgoingHalo(int From, int To, ArraySegment<byte> Bytes);

/// <summary>
/// Collects a node's halos for other nodes. When all tiles at its border have written those of a stage, it sends one
/// message to each neighbouring node. A large face goes in several, so that its first halos travel while the last are
/// computed. Any thread may use it.
/// </summary>
/// <param name="senders">The number of tiles at the node's border.</param>
/// <param name="largeBytes">Once so many bytes wait for a node, they are sent.</param>
/// <param name="pool">Takes the buffers back.</param>
/// <param name="send">Sends a message to a node. It must keep the order of its calls.</param>
internal sealed class HaloOutbox(int senders, long largeBytes, BufferPool pool, Action<int, HaloData> send)
{
    /// <summary>For each value of a round's progress, the number of tiles at the border that stand there.</summary>
    private readonly SortedList<int, int> standing = [];

    /// <summary>For each node, the halos that wait, each with the progress at which it was written.</summary>
    private readonly Dictionary<int, List<(int Progress, OutgoingHalo Halo)>> held = [];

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
            standing[0] = senders;
        }
    }

    /// <summary>Holds a halo until <see cref="NoteProgress"/> finds that all tiles have come as far.</summary>
    public void Add(int node, OutgoingHalo halo, int progress)
    {
        lock (held)
            (held.GetValueOrDefault(node) ?? (held[node] = [])).Add((progress, halo));
    }

    /// <summary>Notes how far a tile has come. If that is urgent, no halo waits for other tiles.</summary>
    public void NoteProgress(int before, int now, bool isUrgent)
    {
        lock (held)
        {
            int slowest = standing.Keys[0];
            standing[now] = standing.GetValueOrDefault(now) + 1;
            if (--standing[before] == 0)
                standing.Remove(before);
            foreach ((int node, List<(int, OutgoingHalo Halo)> halos) in held)
            {
                if (isUrgent || halos.Sum(one => (long)one.Halo.Bytes.Count) >= largeBytes)
                    SendUpTo(int.MaxValue, node, halos);
                else if (standing.Keys[0] > slowest)
                    SendUpTo(standing.Keys[0], node, halos);
            }
        }
    }

    private void SendUpTo(int progress, int node, List<(int Progress, OutgoingHalo Halo)> halos)
    {
        const int header = 3 * sizeof(int);
        (int count, long length) = (0, sizeof(int));
        foreach ((int written, OutgoingHalo halo) in halos)
            (count, length) = written <= progress ? (count + 1, length + header + halo.Bytes.Count) : (count, length);
        if (count == 0)
            return;

        using var chunks = new ChunkWriter(length);
        BinaryWriter writer = new BinaryWriter(chunks).Value(count);
        foreach ((int written, OutgoingHalo halo) in halos)
        {
            if (written > progress)
                continue;
            writer.Value(halo.From).Value(halo.To).Array<byte>(halo.Bytes);
            pool.Return(halo.Bytes);
        }

        halos.RemoveAll(item => item.Progress <= progress);
        send(node, new HaloData(chunks.Chunks));
    }
}
