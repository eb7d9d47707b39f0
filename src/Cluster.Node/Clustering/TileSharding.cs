using System.Collections.Immutable;
using System.Globalization;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Sharding;
using Tessera.Node.Protocol;

namespace Tessera.Node.Clustering;

/// <summary>
/// Tiles as sharded entities. The coordinator's placement gives each node a compact group of tiles, and that group is one shard,
/// named after the node. Shards never move: moving one would lose its tiles' state, so a new placement is a new epoch.
/// </summary>
internal static class TileSharding
{
    private const string TypeName = "tile";

    /// <summary>The coordinator's process is the oldest member, so the shard coordinator runs there and outlives every node.</summary>
    public static IActorRef Start(ActorSystem system, Props entity) => ClusterSharding.Get(system).Start(
        TypeName, entity, ClusterShardingSettings.Create(system), new Extractor(), new Allocation(Cluster.Get(system)), PoisonPill.Instance);

    private static string ShardOf(int node) => node.ToString(CultureInfo.InvariantCulture);

    private sealed class Extractor : IMessageExtractor
    {
        public string? EntityId(object message) => (message as Frame)?.Route.To.Tile.ToString(CultureInfo.InvariantCulture);

        public object EntityMessage(object message) => message;

        public string? ShardId(object message) => message is Frame frame ? ShardOf(frame.Route.To.Node) : null;

        public string ShardId(string entityId, object? messageHint = null) =>
            ShardId(messageHint ?? entityId) ?? throw new ArgumentException("Only frames can be sent to tiles.", nameof(messageHint));
    }

    private sealed class Allocation(Cluster cluster) : IShardAllocationStrategy
    {
        /// <summary>The shard of a node that is gone goes to the coordinator's own region, whose entities discard what they get.</summary>
        public Task<IActorRef> AllocateShard(
            IActorRef requester, string shardId, IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations)
        {
            Address? home = cluster.State.Members.FirstOrDefault(member => ShardOf(member.UniqueAddress.Uid) == shardId)?.Address;
            IEnumerable<IActorRef> regions = currentShardAllocations.Keys;
            return Task.FromResult(
                regions.FirstOrDefault(region => region.Path.Address == home)
                ?? regions.FirstOrDefault(region => region.Path.Address.HasLocalScope)
                ?? requester);
        }

        public Task<IImmutableSet<string>> Rebalance(
            IImmutableDictionary<IActorRef, IImmutableList<string>> currentShardAllocations, IImmutableSet<string> rebalanceInProgress) =>
            Task.FromResult<IImmutableSet<string>>(ImmutableHashSet<string>.Empty);
    }
}
