using System.Collections.Immutable;
using System.Globalization;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Entities;
using Tessera.Node.Protocol;

namespace Tessera.Node.Clustering;

/// <summary>Where the jobs want their shards.</summary>
internal interface IShardTable
{
    /// <summary>A number that changes whenever a shard is to move.</summary>
    int Moves { get; }

    int? NodeOf(int shard);
}

/// <summary>
/// Tiles as sharded entities. A shard is a block of neighbouring tiles, and a node hosts several. Akka places and
/// hands off shards as its allocation strategy says, and that follows the placement which the jobs have chosen.
/// </summary>
internal static class TileSharding
{
    private const string TypeName = "tile";

    /// <summary>
    /// Starts this process's shard region. The coordinator's process is the oldest member, so Akka's shard coordinator
    /// runs there and outlives every node. Only that process has a <paramref name="table"/>.
    /// </summary>
    public static IActorRef Start(ActorSystem system, Props entity, IShardTable? table) =>
        ClusterSharding.Get(system).Start(
            TypeName,
            entity,
            ClusterShardingSettings.Create(system),
            new Extractor(),
            new AllocationStrategy(Cluster.Get(system), table),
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

    private sealed class AllocationStrategy(Cluster cluster, IShardTable? table) : IShardAllocationStrategy
    {
        private static readonly Task<IImmutableSet<string>> NoShards =
            Task.FromResult<IImmutableSet<string>>(ImmutableHashSet<string>.Empty);

        private Dictionary<int, IActorRef> regions = [];

        /// <summary>The table's moves at the last time that all shards were where they belong.</summary>
        private int? settled;

        /// <summary>A shard whose node is gone goes to the coordinator's region, which never gets its frames.</summary>
        public Task<IActorRef> AllocateShard(
            IActorRef requester,
            string shardId,
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations)
        {
            if (HomeOf(shardId) is not { } known || !currentShardAllocations.ContainsKey(known))
                FindRegions(currentShardAllocations.Keys);
            return Task.FromResult(
                HomeOf(shardId)
                ?? currentShardAllocations.Keys.FirstOrDefault(region => region.Path.Address.HasLocalScope)
                ?? requester);
        }

        /// <summary>Names the shards that are not where they belong, which Akka then hands off.</summary>
        public Task<IImmutableSet<string>> Rebalance(
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations,
            IImmutableSet<string> rebalanceInProgress)
        {
            int? moves = table?.Moves;
            if (moves == settled)
                return NoShards;
            FindRegions(currentShardAllocations.Keys);
            string[] misplaced = [.. currentShardAllocations
                .SelectMany(region => region.Value.Where(shard => HomeOf(shard)?.Equals(region.Key) == false))];
            settled = misplaced.Length == 0 ? moves : settled;
            return Task.FromResult<IImmutableSet<string>>(misplaced.Except(rebalanceInProgress).ToImmutableHashSet());
        }

        private IActorRef? HomeOf(string shard) =>
            table?.NodeOf(int.Parse(shard, CultureInfo.InvariantCulture)) is { } node
                ? regions.GetValueOrDefault(node)
                : null;

        private void FindRegions(IEnumerable<IActorRef> registered)
        {
            ILookup<Address, IActorRef> byAddress = registered.ToLookup(region => region.Path.Address);
            regions = [];
            foreach (Member member in cluster.State.Members)
            {
                if (byAddress[member.Address].FirstOrDefault() is { } region)
                    regions[member.UniqueAddress.Uid] = region;
            }
        }
    }
}
