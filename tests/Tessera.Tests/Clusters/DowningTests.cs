using Tessera.Coordinator.Runtimes;
using Tessera.Coordinator.Scheduling;
using Tessera.Node.Clustering;
using Tessera.Node.Workers;
using Tessera.Simulation;

namespace Tessera.Tests.Clusters;

/// <summary>Whom the coordinator gives up. Nodes 1 to 5 are on hosts of the same numbers, oldest first.</summary>
public sealed class DowningTests
{
    private const double Always = double.PositiveInfinity;

    private readonly SimulatedMembers members;
    private readonly List<NodeList> changes = [];
    private readonly RandomTiming timing = new(seed: 0);

    public DowningTests()
    {
        members = new SimulatedMembers(timing) { Changed = changes.Add };
        for (int node = 1; node <= 5; node++)
            members.Add(new NodeResources(node, 1, 1, 128), node);
        changes.Clear();
    }

    [Theory]
    [InlineData("12", "1345")]
    [InlineData("21", "1345")]
    [InlineData("12 13 14 15", "2345")]
    [InlineData("21 31", "2345")]
    [InlineData("12 34", "135")]
    [InlineData("14 15 24 25 34 35", "123")]
    [InlineData("30", "1245")]
    [InlineData("03", "1245")]
    public void TheFewestNodesGoThatHealTheCluster(string cuts, string survivors)
    {
        foreach (string cut in cuts.Split(' '))
            members.Cut(cut[0] - '0', cut[1] - '0', Always);
        Wait(5);
        Assert.Equal(survivors, string.Concat(Assert.Single(changes).Nodes.Select(node => node.Id)));
    }

    [Fact]
    public void ShortCutsAndPausesCostNobodyTheirPlace()
    {
        members.Cut(1, 2, 0.6 * RandomTiming.TimeoutTicks);
        members.Pause(3, 0.9 * RandomTiming.TimeoutTicks);
        Wait(5);
        Assert.Empty(changes);
    }

    [Fact]
    public void APausedNodeGoesAloneAndAccusesNobody()
    {
        members.Pause(1, 2 * RandomTiming.TimeoutTicks);
        Wait(5);
        Assert.Equal([2, 3, 4, 5], Assert.Single(changes).Nodes.Select(node => node.Id));
    }

    [Fact]
    public void APauseOfAllIsNoFailure()
    {
        members.Suspend(1000 * RandomTiming.TimeoutTicks);
        Wait(5);
        Assert.Empty(changes);
    }

    [Fact]
    public void ANewcomerThatCannotReachAMemberIsNeverAdmitted()
    {
        members.Cut(6, 2, Always);
        members.Add(new NodeResources(6, 1, 1, 128), 6);
        Wait(5);
        Assert.Empty(changes);
        Assert.Equal("The node at 6 cannot reach the one at 2, so it is not admitted.", members.Notices[^1]);
    }

    [Fact]
    public void ANodeThatWasDownedForACutMustReachTheSurvivorToReturn()
    {
        for (int node = 6; node <= 40; node++)
            members.Add(new NodeResources(node, 1, 1, 128), node);
        members.Cut(40, 20, Always);
        Wait(5);
        Assert.Equal(39, changes[^1].Nodes.Count);

        members.Add(new NodeResources(41, 1, 1, 128), host: 40);
        Wait(5);
        Assert.Equal("The node at 40 cannot reach the one at 20, so it is not admitted.", members.Notices[^1]);
    }

    [Theory]
    [InlineData(16)]
    [InlineData(256)]
    public void ANodePingsFewOthersHoweverLargeTheCluster(int nodes)
    {
        var membership = new Membership(nodes, TimeSpan.FromSeconds(15), _ => { });
        int[] Greet(int node, int[] reached, params int[] suspects)
        {
            var hello = new Hello("", new(node, 1, 1, 128)) { IsReady = true, Reached = reached, Suspects = suspects };
            membership.Hear(hello, $"{node}", TimeSpan.Zero);
            return [.. membership.ProbesOf(node).Select(probe => probe.Node)];
        }

        foreach (int node in Enumerable.Range(1, nodes))
        {
            int[] first = Greet(node, []);
            Assert.Equal((Math.Min(4, node - 1), node == 1), (first.Length, membership.IsAdmitted(node)));
            Greet(node, first);
        }

        (int[] probes, HashSet<int> pinged) = (Greet(9, []), []);
        for (int turn = 0; turn < 2 * nodes; turn++, probes = Greet(9, probes))
            pinged.UnionWith(probes.Length <= 1 ? probes : throw new InvalidOperationException("It pings several."));
        Assert.Equal(nodes - 1, pinged.Count);
        Assert.Contains(3, Greet(9, probes, suspects: 3));
    }

    [Fact]
    public void TheCoverIsAsSmallAsAnySubset()
    {
        var random = new Random(1);
        for (int graph = 0; graph < 200; graph++)
        {
            (int A, int B)[] links =
                [.. Enumerable.Range(0, random.Next(1, 16)).Select(_ => (random.Next(9), random.Next(9))).Where(link => link.Item1 != link.Item2)];
            bool Covers(int set) => links.All(link => (set >> link.A & 1) + (set >> link.B & 1) > 0);
            int[] cover = VertexCover.Of(links, node => node);
            Assert.True(Covers(cover.Sum(node => 1 << node)));
            Assert.Equal(Enumerable.Range(0, 1 << 9).Where(Covers).Min(int.PopCount), cover.Length);
        }
    }

    private void Wait(int timeouts)
    {
        for (int tick = 0; tick < timeouts * RandomTiming.TimeoutTicks; tick++)
        {
            timing.After(1, members.Pulse);
            timing.RunNextEvent();
        }
    }
}
