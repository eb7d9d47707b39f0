using System.Buffers;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// Takes one tile through the stages of a round. Between two tiles, halos are used in the order in which they were sent,
/// so they carry no stage number, and a tile can run ahead as far as its halos allow.
/// </summary>
internal sealed class RoundRunner(IReadOnlyList<Pass> passes)
{
    private int pass, stage;
    private bool halosSent;

    public bool IsFinished => pass == passes.Count;

    public int StagesRun { get; private set; }

    /// <summary>
    /// Counts the stages that have run, and those whose halos have been sent. All tiles count alike, and a tile never
    /// waits for a halo that its sender writes at a later count, unless that is urgent.
    /// </summary>
    public int Progress => IsFinished ? int.MaxValue : 2 * StagesRun + (halosSent ? 1 : 0);

    /// <summary>The tiles from which the next call of <see cref="Advance"/> needs one halo each.</summary>
    public IReadOnlyList<int> Awaited { get; private set; } = [];

    /// <summary>For a tile that is the whole image, and so has no halos.</summary>
    public static void RunAlone(Tile tile, StageGraph graph, params Pass[] passes) =>
        new RoundRunner(passes).Advance(tile, graph, HaloExchange.Alone(tile.Grid.Index));

    /// <summary>Runs stages until one has halos to swap, and writes those that it sends.</summary>
    /// <param name="tile">It may have been spilled since the last call.</param>
    /// <param name="graph">The calling thread's.</param>
    /// <param name="exchange">It holds what was awaited.</param>
    public void Advance(Tile tile, StageGraph graph, HaloExchange exchange)
    {
        for (; pass < passes.Count; pass++, stage = 0)
        {
            IReadOnlyList<Stage> stages = graph.StagesOf(passes[pass]);
            for (; stage < stages.Count; stage++, halosSent = false)
            {
                Halo[] reads = stages[stage].Reads;
                if (!halosSent)
                {
                    if (exchange.HasSent)
                        return;
                    foreach (int neighbour in Neighbours(tile, reads, border => border.Sent))
                        Send(tile, reads, neighbour, exchange);
                    halosSent = true;
                    Awaited = stages[stage].Senders is { } senders
                        ? senders(tile, exchange)
                        : Neighbours(tile, reads, border => border.Received);
                    if (exchange.HasSent || Awaited.Count > 0)
                        return;
                }

                foreach (int neighbour in reads.Length > 0 ? Awaited : [])
                    Receive(tile, reads, neighbour, exchange.From(neighbour));
                Awaited = [];
                if (!tile.Grid.Periodicity.IsNone)
                    CopyOwnHalos(tile, reads);
                stages[stage].Run(tile, passes[pass].Step, exchange);
                StagesRun++;
            }
        }
    }

    private static List<int> Neighbours(Tile tile, Halo[] reads, Func<Border, Dictionary<int, int[]>> side)
    {
        var neighbours = new List<int>();
        foreach (Halo halo in reads)
        {
            foreach (int neighbour in side(tile.BorderOf(halo.Sites)).Keys)
            {
                if (neighbour != tile.Grid.Index && !neighbours.Contains(neighbour))
                    neighbours.Add(neighbour);
            }
        }
        return neighbours;
    }

    /// <summary>A tile that spans a periodic axis is its own neighbour.</summary>
    private static void CopyOwnHalos(Tile tile, Halo[] reads)
    {
        foreach ((Field field, Sites sites) in reads)
        {
            Border border = tile.BorderOf(sites);
            if (!border.Sent.TryGetValue(tile.Grid.Index, out int[]? slots))
                continue;
            byte[] buffer = ArrayPool<byte>.Shared.Rent(slots.Length * tile[field].BytesPerSlot);
            tile[field].Import(border.Received[tile.Grid.Index], buffer.AsSpan(0, tile[field].Export(slots, buffer)));
            ArrayPool<byte>.Shared.Return(buffer);
        }
    }

    private static void Send(Tile tile, Halo[] reads, int neighbour, HaloExchange exchange)
    {
        int[] SlotsOf(Halo halo) => tile.BorderOf(halo.Sites).Sent.GetValueOrDefault(neighbour, []);
        int length = 0;
        foreach (Halo halo in reads)
            length += SlotsOf(halo).Length * tile[halo.Field].BytesPerSlot;
        Span<byte> rest = exchange.To(neighbour, length);
        foreach (Halo halo in reads)
            rest = rest[tile[halo.Field].Export(SlotsOf(halo), rest)..];
    }

    private static void Receive(Tile tile, Halo[] reads, int neighbour, ReadOnlySpan<byte> rest)
    {
        foreach (Halo halo in reads)
        {
            if (tile.BorderOf(halo.Sites).Received.TryGetValue(neighbour, out int[]? slots))
                rest = rest[tile[halo.Field].Import(slots, rest)..];
        }
    }
}
