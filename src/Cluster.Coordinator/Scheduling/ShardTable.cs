using System.Collections.Concurrent;
using Tessera.Node.Clustering;

namespace Tessera.Coordinator.Scheduling;

/// <summary>
/// The node on which each shard belongs. Jobs write it, and Akka's allocation strategy reads it. Akka never forgets a
/// shard, so the shards of an epoch that has ended are used again, by later epochs on the same nodes.
/// </summary>
internal sealed class ShardTable : IShardTable
{
    private readonly ConcurrentDictionary<int, int> nodes = [];
    private readonly ConcurrentDictionary<int, ConcurrentQueue<int>> free = [];
    private int last, moves;

    public int Moves => Volatile.Read(ref moves);

    public int? NodeOf(int shard) => nodes.TryGetValue(shard, out int node) ? node : null;

    /// <summary>Returns a shard on that node which no other epoch uses.</summary>
    public int Acquire(int node)
    {
        if (!FreeOn(node).TryDequeue(out int shard))
            nodes[shard = Interlocked.Increment(ref last)] = node;
        return shard;
    }

    /// <summary>Has Akka hand the shard off to that node.</summary>
    public void Move(int shard, int node)
    {
        nodes[shard] = node;
        Interlocked.Increment(ref moves);
    }

    /// <summary>
    /// A shard whose hand-off may still be under way must not be released, as that would stop its next tiles.
    /// </summary>
    public void Release(int shard) => FreeOn(nodes[shard]).Enqueue(shard);

    private ConcurrentQueue<int> FreeOn(int node) => free.GetOrAdd(node, _ => new());
}
