using Tessera.Node.Protocol;
using Tessera.Node.Spilling;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Tiles;

/// <summary>A tile's state and the halos that wait for it, in memory or spilled to disk.</summary>
internal sealed class HostedTile : Spillable, IDisposable
{
    private readonly SpillManager manager;
    private readonly SpillStore store;
    private (StageGraph Graph, Tiling Tiling, int Index)? origin;
    private Tile? tile;

    public HostedTile(SpillManager manager, ScratchFile file, BufferPool buffers)
    {
        (this.manager, store) = (manager, new SpillStore(file));
        Inbox = new HaloInbox(manager, store, buffers);
    }

    public HaloInbox Inbox { get; }

    /// <summary>This lock is held while the tile is used, spilled, loaded or freed.</summary>
    public Lock Gate { get; } = new();

    public Tile Tile => tile ?? throw new InvalidOperationException("The tile was not loaded.");

    public double BytesPerSlot { get; set; }

    /// <summary>The memory that it holds now, which is 0 while it is spilled.</summary>
    public long BytesInMemory => tile is null ? 0 : (long)((tile.Grid.Count + 1) * BytesPerSlot);

    /// <summary>Takes this tile, and frees the one that it held before.</summary>
    public void Replace(Tile loaded, StageGraph graph)
    {
        tile?.Dispose();
        (tile, origin) = (loaded, (graph, loaded.Grid.Tiling, loaded.Grid.Index));
    }

    /// <summary>Returns all that the tile holds, for the node that it moves to, and frees its memory.</summary>
    public TileState Export()
    {
        var state = new TileState(ChunkWriter.Write(writer => Tile.WriteTo(new StreamRecords(writer.BaseStream))));
        Dispose();
        manager.Unregister(this);
        return state;
    }

    public void Import(TileState state, StageGraph graph, Tiling tiling) =>
        Replace(new Tile(graph, tiling, Place.Tile, new StreamRecords(new ChunkReader(state.Bytes))), graph);

    /// <summary>The bytes that were spilled and loaded since the last call.</summary>
    public RoundCost TakeScratchTraffic()
    {
        (long read, long written) = store.TakeTraffic();
        return new RoundCost(ScratchRead: read, ScratchWritten: written);
    }

    public override void Spill()
    {
        Inbox.Spill();
        lock (Gate)
        {
            if (tile is null)
                return;
            store.Rewind();
            tile.WriteTo(store);
            tile.Dispose();
            tile = null;
        }
    }

    public override void Load()
    {
        Inbox.StopSpilling();
        lock (Gate)
        {
            if (tile is not null || origin is not var (graph, tiling, index))
                return;
            store.Rewind();
            tile = new Tile(graph, tiling, index, store);
        }
    }

    public void Dispose()
    {
        lock (Gate)
        {
            tile?.Dispose();
            (tile, origin) = (null, null);
        }
    }

    /// <summary>Records in a stream, each after its length.</summary>
    private sealed class StreamRecords(Stream stream) : IRecordStore
    {
        private int? nextLength;

        public int NextLength => nextLength ??= new BinaryReader(stream).ReadInt32();

        public void Put(ReadOnlySpan<byte> record) => new BinaryWriter(stream).Array(record);

        public void Take(Span<byte> record)
        {
            if (record.Length != NextLength)
                throw new InvalidDataException("A tile that has moved does not fit its problem.");
            stream.ReadExactly(record);
            nextLength = null;
        }
    }
}
