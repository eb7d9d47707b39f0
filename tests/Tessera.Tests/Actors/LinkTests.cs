using Tessera.Node.Protocol;

namespace Tessera.Tests.Actors;

public sealed class LinkTests
{
    private static readonly Route Forth = new(1, 1, Peer.Scheduler, new Peer(0, 0));
    private static readonly Route Back = new(1, 1, Forth.To, Forth.From);

    [Fact]
    public void ALargeMessageWaitsForAcknowledgements()
    {
        List<Frame> sent = [];
        var link = new Link(Forth, sent.Add, new RoundTrip(() => 0));
        link.Send(new HaloData(
            ChunkWriter.Write(writer => writer.Write(new byte[(Link.Window + 8) * ChunkWriter.ChunkSize]))));
        Assert.Equal(Link.Window, sent.Count);

        link.Receive(new Ack(Back, 3), _ => Assert.Fail("Nothing was sent this way."));
        Assert.Equal(Link.Window + 3, sent.Count);
        Assert.All(sent, frame => Assert.Equal(ChunkWriter.ChunkSize, ((Packet)frame).Bytes.Length));
    }

    [Fact]
    public void AnExchangeNeedsNoAcknowledgementsOfItsOwn()
    {
        Queue<Frame> network = [];
        Link one = new(Forth, network.Enqueue, new RoundTrip(() => 0));
        Link other = new(Back, network.Enqueue, new RoundTrip(() => 0));
        for (int turn = 0; turn < 4 * Link.Window; turn++)
        {
            (turn % 2 == 0 ? one : other).Send(new Done());
            (turn % 2 == 0 ? other : one).Receive(Assert.IsType<Packet>(network.Dequeue()), _ => { });
            Assert.Empty(network);
        }

        one.Tick();
        Assert.Empty(network);
        one.Tick();
        Assert.Equal(2 * Link.Window, Assert.IsType<Ack>(Assert.Single(network)).Received);
    }

    [Fact]
    public void MessagesArriveOnceAndInOrderOverABadNetwork()
    {
        var random = new Random(1);
        List<Frame> network = [];
        int now = 0;
        Link sender = new(Forth, network.Add, new RoundTrip(() => now)), receiver = new(Back, network.Add, new RoundTrip(() => now));
        int[] lengths = [0, 1, 700_000, ChunkWriter.ChunkSize, 5, 200_000];
        var bodies = lengths.Select(length => random.GetItems<byte>([1, 2, 3], length)).ToArray();
        foreach (var body in bodies)
            sender.Send(new HaloData(ChunkWriter.Write(writer => writer.Write(body))));

        List<byte[]> arrived = [];
        for (int step = 0; step < 5000; step++)
        {
            if (network.Count == 0)
            {
                now++;
                sender.Tick();
                receiver.Tick();
                continue;
            }
            int index = random.Next(network.Count);
            var frame = network[index];
            if (random.NextDouble() < 0.8)
                network.RemoveAt(index);
            if (random.NextDouble() < 0.7)
                (frame.Route == Forth ? receiver : sender).Receive(
                    frame, message => arrived.Add(ChunkReader.Read(message.Encode(), r => r.ReadBytes(1 << 20))));
        }
        Assert.Equal(bodies, arrived);
    }

    /// <summary>Twelve links share one queue, which holds many ticks' worth of their packets. Copies end once the trip is measured.</summary>
    [Theory]
    [InlineData(0.25, 0.1, 0)]
    [InlineData(0.01, 3, 0.2)]
    public void ASlowNetworkIsNotFloodedWithCopies(double ticksPerPacket, double latency, double mostCopies)
    {
        const int links = 12, packets = 100;
        var events = new PriorityQueue<Action, double>();
        (double now, double lineIsFree, int sent, int delivered) = (0, 0, 0, 0);
        RoundTrip forth = new(() => now), back = new(() => now);
        (var senders, var receivers) = (new Link[links], new Link[links]);
        foreach (int i in Enumerable.Range(0, links))
        {
            var receiver = receivers[i] =
                new Link(Back, ack => events.Enqueue(() => senders[i].Receive(ack, null), now + latency), back);
            senders[i] = new Link(Forth, packet =>
            {
                (lineIsFree, sent) = (Math.Max(lineIsFree, now) + ticksPerPacket, sent + 1);
                events.Enqueue(() => receiver.Receive(packet, _ => delivered++), lineIsFree + latency);
            }, forth);
            for (int k = 0; k < packets; k++)
                senders[i].Send(new Done());
        }

        for (int tick = 1; tick < 1000; tick++)
            events.Enqueue(() => Array.ForEach([.. senders, .. receivers], link => link.Tick()), tick);
        while (events.TryDequeue(out var next, out now))
            next();

        Assert.Equal(links * packets, delivered);
        Assert.InRange(sent, delivered, (1 + mostCopies) * delivered);
    }
}
