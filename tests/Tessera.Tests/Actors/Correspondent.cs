using Akka.Actor;
using Akka.TestKit;
using Tessera.Node.Protocol;

namespace Tessera.Tests.Actors;

/// <summary>
/// Lets a test play an executor or the scheduler. It writes to an actor, and reads the frames that reach a probe.
/// </summary>
internal sealed class Correspondent : IHost
{
    private readonly TestProbe probe;
    private readonly IActorRef actor;
    private readonly Endpoint endpoint;
    private readonly Queue<Message> inbox = new();

    public Correspondent(Route own, TestProbe probe, IActorRef actor) =>
        (this.probe, this.actor, endpoint) =
            (probe, actor, new Endpoint(own, this, (_, message) => inbox.Enqueue(message)));

    public void Send(Peer to, Message message) => endpoint.Send(to, message);

    public TMessage Expect<TMessage>()
    {
        while (inbox.Count == 0)
            endpoint.Receive(probe.ExpectMsg<Frame>(TimeSpan.FromSeconds(30)));
        return Assert.IsType<TMessage>(inbox.Dequeue());
    }

    public void ExpectNothing()
    {
        foreach (var frame in probe.ReceiveWhile(message => message as Frame, TimeSpan.FromMilliseconds(300)))
            endpoint.Receive(frame);
        Assert.Empty(inbox);
    }

    public void Transmit(Frame frame) => actor.Tell(frame);

    public RoundTrip TripTo(int node) => new(() => 0);

    public void Post(Action action) => throw new NotSupportedException();

    public void Offload(Action work) => throw new NotSupportedException();
}
