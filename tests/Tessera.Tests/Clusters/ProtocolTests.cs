using Akka.Configuration;
using Akka.TestKit.Xunit2;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Runtimes;
using Tessera.Node.Clustering;
using Tessera.Node.Entities;
using Tessera.Node.Hosting;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Clusters;

public sealed class ProtocolTests() : TestKit(Loopback.WithFallback(Configuration.Cluster).WithFallback(Configuration.Defaults))
{
    private static readonly Route Route = new(1L << 40, 6, new Peer(3, -5, 8, 2), Peer.Scheduler, 77);

    private static Config Loopback => "akka.remote.dot-netty.tcp { hostname = 127.0.0.1, port = 0 }";

    [Fact]
    public void EveryMessageHasOurSerializerAndNothingElseHasOne()
    {
        IWireMessage[] messages =
        [
            new Packet(Route, 9, 5, 4, true, new byte[] { 1, 2, 3 }), new Ack(Route, 4), new HeartbeatRequest(Route),
            new Heartbeat(Route, 6),
            new Hello(Hello.OwnVersion, new(1, 2, 3, 256, true) { Process = 6, Cores = 7 })
            {
                IsAnswered = true, Reached = [4, -5], Suspects = [6], ResidentBytes = 1L << 40,
            },
            new Hello(Hello.OwnVersion, new(1, 2, 3, 256) { IsLeaving = true })
            {
                IsReady = true, Reached = [4, -5], Suspects = [6],
            },
            new Welcome(new JobList([(8, 2)], 9), TimeSpan.FromSeconds(5), [new(3, "host:1")], false, IsReleased: true),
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
                Assert.Equal([[4, -5], [6]], [hello.Reached, hello.Suspects]);
                copy = hello with { Reached = ((Hello)message).Reached, Suspects = ((Hello)message).Suspects };
            }
            if (copy is Welcome welcome)
            {
                Assert.Equal([(8L, 2)], welcome.Jobs.Running);
                Assert.Equal([new(3, "host:1")], welcome.Probes);
                var (jobs, _, probes, _, _) = (Welcome)message;
                copy = welcome with { Jobs = welcome.Jobs with { Running = jobs.Running }, Probes = probes };
            }

            Assert.Equal(message, copy);
        }
        Assert.ThrowsAny<Exception>(() => Sys.Serialization.FindSerializerFor(new LocalFrame(Route, new Done())));
    }

    [Fact]
    public void ANodeOfAnotherVersionIsTurnedAway()
    {
        var recorder = new Recorder();
        using var runtime = new LocalRuntime(threads: 1);
        var membership = Sys.ActorOf(ActorProps.Of(() => new MembershipActor(runtime, 1)));
        var serializer = (WireSerializer)Sys.Serialization.FindSerializerForType(typeof(Hello));

        // Whatever follows the version in a later release's greeting is not read.
        var answer = runtime.Schedule(recorder, _ =>
        {
            membership.Tell(serializer.FromBinary([1, (byte)'2', 0xFF], "H"), TestActor);
            return ExpectMsg<Dismiss>(TimeSpan.FromSeconds(30));
        }, default);

        Assert.True(answer.IsRefusal);
        Assert.Contains("protocol version 2", Assert.Single(recorder.Notices));
    }

    [Fact]
    public void PlacementSharesOutTheVoxelsWithDataByThreadsInCompactBlocks()
    {
        var input = MemoryImage.Of(new Int3(24, 4, 4), p => p.X >= 8 ? [1, 0, 0, 1, 0, 1] : null);
        var job = new Setup(input, 1) { Tile = 2 * Int3.One };

        var tiles =
            TilePlacement.Of(job.Survey, job.Need, [new(1, 1, long.MaxValue, 0), new(2, 3, long.MaxValue, 0)]);

        Assert.Equal(32, tiles.Length);
        Assert.All(tiles, tile => Assert.Equal(job.Survey.Tiling[tile.Tile].Start.X < 12 ? 1 : 2, tile.Node));

        int shards = 0;
        var blocks = TilePlacement.InShards(job.Survey, tiles, _ => shards++).GroupBy(tile => tile.Shard).ToArray();
        Assert.Equal(24, blocks.Length);
        Assert.All(blocks, block => Assert.Single(block.DistinctBy(tile => tile.Node)));
    }

    [Fact]
    public void EveryMessageTaskAndTransformCanTravel()
    {
        static Type[] Kinds(Type of) =>
            [.. of.Assembly.GetTypes().Where(type => type.IsSubclassOf(of) && !type.IsAbstract
                && !type.IsSubclassOf(typeof(TileRequest)))];
        static Type ResultOf(Type task) =>
            task.BaseType == typeof(MapTask) ? task.GetGenericArguments()[0] : ResultOf(task.BaseType);
        Type[] results = [.. Kinds(typeof(MapTask)).Select(ResultOf)];
        Type[] listed = [.. Kinds(typeof(MapTask)), .. results, .. Kinds(typeof(Transform))];

        Assert.NotEmpty(results);
        Assert.All(listed, type => Assert.NotNull(RecipeJson.Default.GetTypeInfo(type)));
        Assert.Distinct(Kinds(typeof(Message)).Select(Message.KindOf));
        Assert.All(Kinds(typeof(Message)), type => Assert.True(
            type.GetMethod(nameof(Message.Encode)).DeclaringType == type
                || MessageJson.Default.GetTypeInfo(type) is not null));
    }
}
