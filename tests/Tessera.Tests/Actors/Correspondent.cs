using Akka.Actor;
using Akka.TestKit;
using Tessera.Node.Protocol;

namespace Tessera.Tests.Actors;

/// <summary>Lets a test play a tile or the coordinator: it sends messages to an actor, and reads the frames that reach a probe.</summary>
internal sealed class Correspondent
{
    private readonly TestProbe probe;
    private readonly Peer self;
    private readonly Endpoint endpoint;
    private readonly Queue<Message> inbox = new();

    public Correspondent(long epoch, Peer self, TestProbe probe, IActorRef actor)
    {
        (this.probe, this.self) = (probe, self);
        endpoint = new Endpoint(epoch, self, incarnation: 1, frame => actor.Tell(frame), _ => new RoundTrip(() => 0), (_, message) => inbox.Enqueue(message));
    }

    public void Send(Peer to, Message message) => endpoint.Send(to, message);

    public Message Expect(MessageKind kind)
    {
        while (inbox.Count == 0)
            endpoint.Receive(probe.FishForMessage<Frame>(frame => frame.Route.To == self, TimeSpan.FromSeconds(30)));
        Assert.Equal(kind, inbox.Peek().Kind);
        return inbox.Dequeue();
    }

    public void ExpectNothing()
    {
        foreach (var frame in probe.ReceiveWhile(message => message as Frame, TimeSpan.FromMilliseconds(300)))
            endpoint.Receive(frame);
        Assert.Empty(inbox);
    }
}
