using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Chunks;

/// <summary>
/// The chunks of a file that have been unpacked. A job reads each several times, in boxes of other shapes, so it keeps
/// them all in scratch space, and fetches none from the file twice. Otherwise the latest stay in memory.
/// Several threads may ask at once.
/// </summary>
internal sealed class UnpackedChunks : IDisposable
{
    /// <summary>While a chunk is unpacked, its packed bytes are in memory too.</summary>
    private const int Copies = 2;

    private const int MostAtOnce = 64;

    private readonly Func<long, byte[]?> unpack;
    private readonly int chunkBytes;
    private readonly long cacheBytes;

    /// <summary>Lazy, so that threads unpack different chunks at once and the same chunk only once.</summary>
    private readonly ChunkCache<Lazy<byte[]?>> latest;

    private readonly Lazy<FileStore> kept;
    private readonly State[] states;
    private readonly Lock[] turns;

    /// <summary>Most of the disk is left to the tiles and the output.</summary>
    private long room;

    /// <param name="layout">How the file is cut.</param>
    /// <param name="unpack">Gives a new array, or null if the chunk is missing.</param>
    /// <param name="context">Gives the memory and the scratch space.</param>
    public UnpackedChunks(ChunkLayout layout, Func<long, byte[]?> unpack, FileContext context)
    {
        long mostCached = layout.CacheBytesIn(context);
        (this.unpack, chunkBytes, latest) = (unpack, layout.ChunkBytes, new(layout, mostCached));
        bool keeps = context.KeepsChunks && layout.Count * chunkBytes > context.InMemory;
        (states, room) = keeps ? (new State[layout.Count], context.FreeBytes / 4) : ([], 0);
        cacheBytes = room >= layout.Count * chunkBytes ? 0 : Math.Min(mostCached, layout.Count * chunkBytes);
        kept = new(() => FileStore.CreateScratch(0, context.ScratchFolder));
        turns = new Lock[Math.Clamp(context.Memory / 8 / Copies / chunkBytes, 1, MostAtOnce)];
        foreach (ref Lock turn in turns.AsSpan())
            turn = new Lock();
    }

    private enum State : byte
    {
        Unread,
        Kept,
        Missing,
    }

    /// <summary>The most memory that unpacking takes on so many threads.</summary>
    public long WorkingBytes(int threads) => cacheBytes + (long)Copies * chunkBytes * Math.Min(threads, turns.Length);

    /// <summary>Where a chunk's bytes lie, or null if it is missing.</summary>
    public (ByteStore Store, long Offset)? Find(long chunk)
    {
        if (states.Length > 0 && Keep(chunk) is var state and not State.Unread)
            return state == State.Kept ? (kept.Value, chunk * chunkBytes) : null;
        Lazy<byte[]?> entry;
        lock (latest)
            entry = latest.Get(chunk, _ => new Lazy<byte[]?>(() => unpack(chunk)));
        return entry.Value is { } bytes ? (ByteStore.Of(bytes), 0) : null;
    }

    public void Dispose()
    {
        if (kept.IsValueCreated)
            kept.Value.Dispose();
    }

    /// <summary>It stays unread if there is no room.</summary>
    private State Keep(long chunk)
    {
        if (states[chunk] != State.Unread)
            return states[chunk];
        lock (turns[chunk % turns.Length])
        {
            if (states[chunk] != State.Unread || Volatile.Read(ref room) < chunkBytes)
                return states[chunk];
            SpentBuffers.ReclaimIfDue();
            if (unpack(chunk) is not { } bytes)
                return states[chunk] = State.Missing;
            try
            {
                kept.Value.Write(chunk * chunkBytes, bytes);
                Interlocked.Add(ref room, -chunkBytes);
                return states[chunk] = State.Kept;
            }
            catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
            {
                Volatile.Write(ref room, 0);
                return State.Unread;
            }
        }
    }
}
