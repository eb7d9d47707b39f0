namespace Tessera.Node.Protocol;

/// <summary>
/// Delivers messages to one peer once and in order, over a transport that promises neither and has no back-pressure.
/// Packets are numbered, a window limits how many are under way, and those not acknowledged in time are sent again.
/// </summary>
internal sealed class Link(Route route, Action<Frame> transmit)
{
    public const int Window = 8;

    // In ticks. The wait doubles each time, so that a slow network is not flooded with copies.
    private const int FirstPatience = 2, LongestPatience = 16;

    private readonly Queue<Packet> waiting = new(), underWay = new();
    private readonly Dictionary<long, Packet> early = [];
    private List<ReadOnlyMemory<byte>> partial = [];
    private long sent, received;
    private int ticksWaited, patience = FirstPatience;

    /// <summary>How long packets have been under way without any being acknowledged.</summary>
    public int TicksUnheard { get; private set; }

    public void Send(Message message)
    {
        for (int i = 0; i < message.Chunks.Count; i++)
            waiting.Enqueue(new Packet(route, sent++, message.Kind, IsLast: i == message.Chunks.Count - 1, message.Chunks[i]));
        FillWindow();
    }

    public void Receive(Frame frame, Action<Message> deliver)
    {
        switch (frame)
        {
            case Ack ack:
                while (underWay.TryPeek(out Packet? oldest) && oldest.Sequence < ack.Received)
                {
                    underWay.Dequeue();
                    (TicksUnheard, ticksWaited, patience) = (0, 0, FirstPatience);
                }
                FillWindow();
                break;
            case Packet packet when packet.Sequence >= received:
                early[packet.Sequence] = packet;
                Assemble(deliver);
                break;
            case Packet:
                // It was sent again, so the acknowledgement may have been lost.
                Acknowledge();
                break;
        }
    }

    public void Tick()
    {
        if (underWay.Count == 0)
            return;
        TicksUnheard++;
        if (++ticksWaited < patience)
            return;
        (ticksWaited, patience) = (0, Math.Min(2 * patience, LongestPatience));
        foreach (Packet packet in underWay)
            transmit(packet);
    }

    private void Assemble(Action<Message> deliver)
    {
        while (early.Remove(received, out Packet? packet))
        {
            partial.Add(packet.Bytes);
            if (++received % (Window / 2) == 0 || packet.IsLast)
                Acknowledge();
            if (!packet.IsLast)
                continue;
            var message = new Message(packet.Kind, partial);
            partial = [];
            deliver(message);
        }
    }

    private void Acknowledge() => transmit(new Ack(route, received));

    private void FillWindow()
    {
        while (underWay.Count < Window && waiting.TryDequeue(out Packet? packet))
        {
            underWay.Enqueue(packet);
            transmit(packet);
        }
    }
}
