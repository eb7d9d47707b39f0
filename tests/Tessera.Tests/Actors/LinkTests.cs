using Tessera.Node.Protocol;

namespace Tessera.Tests.Actors;

public sealed class LinkTests
{
    private static readonly Route Forth = new(1, Peer.Coordinator, new Peer(0, 0)), Back = new(1, Forth.To, Forth.From);

    [Fact]
    public void ALargeMessageWaitsForAcknowledgements()
    {
        List<Frame> sent = [];
        var link = new Link(Forth, sent.Add);
        link.Send(Message.Of(MessageKind.Halo, writer => writer.Write(new byte[40 * ChunkWriter.ChunkSize])));
        Assert.Equal(Link.Window, sent.Count);

        link.Receive(new Ack(Back, 3), _ => Assert.Fail("Nothing was sent this way."));
        Assert.Equal(Link.Window + 3, sent.Count);
        Assert.All(sent, frame => Assert.Equal(ChunkWriter.ChunkSize, ((Packet)frame).Bytes.Length));
    }

    [Fact]
    public void MessagesArriveOnceAndInOrderOverABadNetwork()
    {
        var random = new Random(1);
        List<Frame> network = [];
        Link sender = new(Forth, network.Add), receiver = new(Back, network.Add);
        int[] lengths = [0, 1, 700_000, ChunkWriter.ChunkSize, 5, 200_000];
        var bodies = lengths.Select(length => random.GetItems<byte>([1, 2, 3], length)).ToArray();
        foreach (var body in bodies)
            sender.Send(Message.Of(MessageKind.Halo, writer => writer.Write(body)));

        List<byte[]> arrived = [];
        for (int step = 0; step < 5000; step++)
        {
            if (network.Count == 0)
            {
                sender.Tick();
                continue;
            }
            int index = random.Next(network.Count);
            var frame = network[index];
            if (random.NextDouble() < 0.8)
                network.RemoveAt(index);
            if (random.NextDouble() < 0.7)
                (frame.Route == Forth ? receiver : sender).Receive(frame, message => arrived.Add(message.Read(r => r.ReadBytes(1 << 20))));
        }
        Assert.Equal(bodies, arrived);
    }
}
