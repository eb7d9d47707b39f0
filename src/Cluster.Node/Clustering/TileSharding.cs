using System.Collections.Immutable;
using System.Globalization;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Entities;
using Tessera.Node.Protocol;

namespace Tessera.Node.Clustering;

/// <summary>
/// Tiles as sharded entities. A shard is a block of neighbouring tiles, and a node hosts several. Akka places and
/// hands off shards as its allocation strategy says, and that follows the placement which the jobs have chosen.
/// </summary>
internal static class TileSharding
{
    private const string TypeName = "tile";

    /// <summary>
    /// Starts this process's shard region. The coordinator's process is the oldest member, so Akka's shard coordinator
    /// runs there and outlives every node. Only there is <paramref name="nodeOf"/> asked where a shard belongs.
    /// </summary>
    public static IActorRef Start(ActorSystem system, Props entity, Func<int, int?> nodeOf) =>
        ClusterSharding.Get(system).Start(
            TypeName,
            entity,
            ClusterShardingSettings.Create(system),
            new Extractor(),
            new AllocationStrategy(Cluster.Get(system), nodeOf),
            new EntityActor.HandOff());

    private sealed class Extractor : IMessageExtractor
    {
        public string? EntityId(object message) => message is Frame frame ? EntityActor.IdOf(frame.Route) : null;

        public object EntityMessage(object message) => message;

        public string? ShardId(object message) =>
            (message as Frame)?.Route.To.Shard.ToString(CultureInfo.InvariantCulture);

        public string ShardId(string entityId, object? messageHint = null) => ShardId(messageHint ?? entityId)
            ?? throw new ArgumentException("Only frames can be sent to tiles.", nameof(messageHint));
    }

    private sealed class AllocationStrategy(Cluster cluster, Func<int, int?> nodeOf) : IShardAllocationStrategy
    {
        /// <summary>A shard whose node is gone goes to the coordinator's region, which never gets its frames.</summary>
        public Task<IActorRef> AllocateShard(
            IActorRef requester,
            string shardId,
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations) => Task.FromResult(
                Homes(currentShardAllocations.Keys)(shardId)
                ?? currentShardAllocations.Keys.FirstOrDefault(region => region.Path.Address.HasLocalScope)
                ?? requester);

        /// <summary>Names the shards that are not where they belong, which Akka then hands off.</summary>
        public Task<IImmutableSet<string>> Rebalance(
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations,
            IImmutableSet<string> rebalanceInProgress)
        {
            Func<string, IActorRef?> homeOf = Homes(currentShardAllocations.Keys);
            return Task.FromResult<IImmutableSet<string>>(currentShardAllocations
                .SelectMany(region => region.Value.Where(shard => homeOf(shard)?.Equals(region.Key) == false))
                .Except(rebalanceInProgress)
                .ToImmutableHashSet());
        }

        private Func<string, IActorRef?> Homes(IEnumerable<IActorRef> regions)
        {
            ILookup<int?, IActorRef> byNode = cluster.State.Members
                .Join(regions, member => member.Address, region => region.Path.Address, ValueTuple.Create)
                .ToLookup(pair => (int?)pair.Item1.UniqueAddress.Uid, pair => pair.Item2);
            return shard => byNode[nodeOf(int.Parse(shard, CultureInfo.InvariantCulture))].FirstOrDefault();
        }
    }
}
