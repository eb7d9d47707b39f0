using Tessera.Coordinator.Planning;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;

namespace Tessera.Tests.Clusters;

/// <summary>Twelve equal tiles, of which each of three nodes has four.</summary>
public sealed class BalanceTests
{
    private static readonly Survey Survey = new(
        new Tiling(new Int3(120, 1, 1), new Int3(10, 1, 1)), [.. Enumerable.Range(0, 12).Select(i => new PlannedTile(i, 10))], default, 0, []);

    private static readonly Peer[] Tiles = [.. Enumerable.Range(0, 12).Select(i => new Peer(i, i / 4, Shard: i))];
    private static readonly NodeResources[] Nodes =
        [.. Enumerable.Range(0, 3).Select(id => new NodeResources(id, 1, long.MaxValue, 0))];

    [Theory]
    [InlineData(new[] { 0, 2 }, 4)]
    [InlineData(new[] { 0, 1, 2, 3 }, 3)]
    [InlineData(new[] { 0, 1, 2 }, 0)]
    public void OnlyTheTilesThatMustMoveDo(int[] nodes, int moved)
    {
        var placed = Rebalancing.Of(Survey, Tiles, nodes.ToDictionary(node => node, _ => 1.0));

        Assert.Equal(moved, placed.Except(Tiles).Count());
        Assert.All(nodes, node => Assert.Equal(12 / nodes.Length, placed.Count(tile => tile.Node == node)));
    }

    [Fact]
    public void ASlowNodeIsNamedOnceAndGivesTilesUp()
    {
        var speeds = new NodeSpeeds(Survey);
        (int Node, double Factor)[] After(params double[] seconds)
        {
            Array.ForEach(Nodes, node => speeds.Note(node.Id, seconds[node.Id]));
            return speeds.Measure(Tiles, Nodes);
        }

        Peer[] Placed() => Rebalancing.Of(Survey, Tiles, Nodes.ToDictionary(node => node.Id, speeds.WeightOf));

        Assert.Null(After(1, 1, 2));
        Assert.Empty(After(9, 10, 9));
        Assert.False(speeds.IsWorthMoving(Tiles, Placed(), Nodes));
        Assert.Equal([(1, 2.5)], After(4, 10, 4));
        Assert.True(speeds.IsWorthMoving(Tiles, Placed(), Nodes));
        Assert.Equal([5, 2, 5], Nodes.Select(node => Placed().Count(tile => tile.Node == node.Id)));
        Assert.Empty(After(4, 10, 4));
    }
}
