using Akka.Configuration;
using Akka.TestKit.Xunit2;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Node.Clustering;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class ProtocolTests() : TestKit(Loopback.WithFallback(Configuration.Cluster).WithFallback(Configuration.Defaults))
{
    private static readonly Route Route = new(1L << 40, new Peer(3, -5), Peer.Coordinator, 77);

    private static Config Loopback => "akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }";

    [Fact]
    public void EveryMessageHasOurSerializerAndNothingElseHasOne()
    {
        IWireMessage[] messages =
        [
            new Packet(Route, 9, MessageKind.Saved, true, new byte[] { 1, 2, 3 }), new Ack(Route, 4), new Probe(Route), new TileStatus(Route, 6),
            new Hello(Hello.OwnVersion, new NodeResources(1, 2, 3, 256), Reachability.Reached) { Unheard = [4, -5] },
            new Welcome(8, TimeSpan.FromSeconds(5), "marker", IsReleased: true),
            new Ping(3, IsAnswer: true),
            new Dismiss("why", true), new Goodbye(2),
        ];
        Assert.Equal(
            typeof(IWireMessage).Assembly.GetTypes().Where(type => type.IsAssignableTo(typeof(IWireMessage)) && !type.IsAbstract).ToHashSet(),
            messages.Select(message => message.GetType()).ToHashSet());
        foreach (var message in messages)
        {
            var serializer = Assert.IsType<WireSerializer>(Sys.Serialization.FindSerializerFor(message));
            var copy = serializer.FromBinary(serializer.ToBinary(message), serializer.Manifest(message));
            if (copy is Packet packet)
            {
                Assert.Equal([1, 2, 3], packet.Bytes.ToArray());
                copy = packet with { Bytes = ((Packet)message).Bytes };
            }
            if (copy is Hello hello)
            {
                Assert.Equal([4, -5], hello.Unheard);
                copy = hello with { Unheard = ((Hello)message).Unheard };
            }

            Assert.Equal(message, copy);
        }
        Assert.ThrowsAny<Exception>(() => Sys.Serialization.FindSerializerFor(new Interrupt()));
    }

    [Fact]
    public void ANodeOfAnotherVersionIsTurnedAway()
    {
        var recorder = new Recorder();
        var engagement = new Engagement(recorder, 1, TimeSpan.FromSeconds(5));
        var roster = Sys.ActorOf(ActorProps.Of(() => new Roster(engagement, TestActor)));
        var serializer = (WireSerializer)Sys.Serialization.FindSerializerForType(typeof(Hello));

        // Whatever follows the version in a later release's greeting is not read.
        roster.Tell(serializer.FromBinary([1, (byte)'2', 0xFF], "H"), TestActor);

        Assert.True(ExpectMsg<Dismiss>(TimeSpan.FromSeconds(30)).IsRefusal);
        Assert.Contains("protocol version 2", Assert.Single(recorder.Notices));
    }

    [Fact]
    public void PlacementSharesOutTheVoxelsWithDataByThreadsInCompactBlocks()
    {
        var input = MemoryImage.Of(new Int3(24, 4, 4), p => p.X >= 8 ? [1, 0, 0, 1, 0, 1] : null);
        var job = new Setup(input, 1) { Tile = 2 * Int3.One }.ToJob(input);

        var tiles =
            Placement.Of(job.Plan, job.NeedOf(Solver.Build(job.Problem, 128)), [new(1, 1, long.MaxValue, 0), new(2, 3, long.MaxValue, 0)]);

        Assert.Equal(32, tiles.Length);
        Assert.All(tiles, tile => Assert.Equal(job.Plan.Tiling[tile.Tile].Start.X < 12 ? 1 : 2, tile.Node));
    }
}
