namespace Tessera.Imaging.Formats.Chunks;

/// <summary>The chunks used last, up to a fixed number of bytes but at least one. The caller locks.</summary>
internal sealed class ChunkCache<T>(ChunkLayout layout, long budget, Action<long, T>? evicted = null)
{
    private const int Overhead = 256;

    private readonly int capacity = (int)Math.Clamp(budget / (layout.ChunkBytes + Overhead), 1, int.MaxValue);
    private readonly LinkedList<(long Chunk, T Value)> byAge = [];
    private readonly Dictionary<long, LinkedListNode<(long Chunk, T Value)>> entries = [];

    public T Get(long chunk, Func<long, T> load)
    {
        if (entries.TryGetValue(chunk, out LinkedListNode<(long Chunk, T Value)>? entry))
        {
            byAge.Remove(entry);
            byAge.AddLast(entry);
            return entry.Value.Value;
        }
        ShrinkTo(capacity - 1);
        T value = load(chunk);
        entries[chunk] = byAge.AddLast((chunk, value));
        return value;
    }

    public void Clear() => ShrinkTo(0);

    private void ShrinkTo(int count)
    {
        while (entries.Count > count)
        {
            (long chunk, T value) = byAge.First!.Value;
            evicted?.Invoke(chunk, value);
            byAge.RemoveFirst();
            entries.Remove(chunk);
        }
    }
}
