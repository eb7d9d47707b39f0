namespace Tessera.Node.Protocol;

/// <summary>
/// Delivers messages to one peer once and in order, over a transport that promises neither and has no back-pressure.
/// Packets are numbered, a window limits how many are under way, and those not acknowledged in time are sent again.
/// </summary>
internal sealed class Link(Route route, Action<Frame> transmit, RoundTrip trip)
{
    public const int Window = 8;

    private readonly Queue<Packet> waiting = new();
    private readonly Queue<(Packet Packet, double Sent)> underWay = new();
    private readonly Dictionary<long, Packet> early = [];
    private List<ReadOnlyMemory<byte>> partial = [];
    private long sent, received;

    /// <summary>The packets before this one may have been sent twice, so their acknowledgements time nothing.</summary>
    private long firstUnrepeated;

    private (int Count, double Last) repeats = (0, double.NegativeInfinity);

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
        if (frame is Ack or Packet)
            trip.Hear();
        switch (frame)
        {
            case Ack ack:
                Release(ack.Received);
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

    /// <summary>For when all is known to have arrived, and the peer may be gone before it acknowledges.</summary>
    public void Settle()
    {
        underWay.Clear();
        TicksUnheard = 0;
    }

    public void Tick()
    {
        if (!underWay.TryPeek(out var oldest))
            return;
        TicksUnheard++;
        if (!trip.IsOverdue(Math.Max(oldest.Sent, repeats.Last), repeats.Count))
            return;
        repeats = (repeats.Count + 1, trip.Now);
        foreach ((Packet packet, _) in underWay)
        {
            firstUnrepeated = packet.Sequence + 1;
            transmit(packet);
        }
    }

    private void Release(long count)
    {
        double? latest = null;
        for (; underWay.TryPeek(out var oldest) && oldest.Packet.Sequence < count; underWay.Dequeue())
            (TicksUnheard, latest) = (0, oldest.Packet.Sequence >= firstUnrepeated ? oldest.Sent : null);
        if (latest is not { } time)
            return;
        trip.Measure(time);
        repeats.Count = 0;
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
            underWay.Enqueue((packet, trip.Now));
            transmit(packet);
        }
    }
}
