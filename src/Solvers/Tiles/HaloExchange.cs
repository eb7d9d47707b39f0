using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>What a tile receives and sends between two waits: at most one buffer from and to each other tile.</summary>
/// <param name="peers">The tile itself and those that it can reach, in ascending order.</param>
internal abstract class HaloExchange(int[] peers)
{
    /// <summary>The tile at which a gather is collected. It reaches all tiles.</summary>
    public int Root => peers[0];

    public int[] Peers => peers;

    public abstract bool HasSent { get; }

    /// <summary>
    /// Whether a stage has sent values that others wait for within that same stage, as in a pipeline.
    /// </summary>
    public bool IsUrgent { get; private set; }

    /// <summary>The exchange of a tile that is the whole image.</summary>
    public static HaloExchange Alone(int tile) => new WithoutPeers(tile);

    /// <summary>Takes the buffer from a tile that was awaited. It is valid until the next call.</summary>
    public abstract ReadOnlySpan<byte> From(int tile);

    /// <summary>Returns the buffer for a tile, which the caller fills.</summary>
    public abstract Span<byte> To(int tile, int length);

    public void Send<TValue>(int tile, TValue[] values) where TValue : unmanaged
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(values.AsSpan());
        bytes.CopyTo(To(tile, bytes.Length));
        IsUrgent = true;
    }

    public TValue[] Receive<TValue>(int tile) where TValue : unmanaged =>
        [.. MemoryMarshal.Cast<byte, TValue>(From(tile))];

    private sealed class WithoutPeers(int own) : HaloExchange([own])
    {
        public override bool HasSent => false;

        public override ReadOnlySpan<byte> From(int tile) => throw NoSuchTile(tile);

        public override Span<byte> To(int tile, int length) => throw NoSuchTile(tile);

        private static ArgumentOutOfRangeException NoSuchTile(int tile) => new(nameof(tile), tile, "It is alone.");
    }
}
