namespace Tessera.Node.Protocol;

/// <summary>
/// Delivers messages to one peer once and in order, over a transport that promises neither and has no back-pressure.
/// Packets are numbered, a window limits how many are under way, and those not acknowledged in time are sent again.
/// Acknowledgements ride on the packets that go back, and are sent alone only after half a window or a silent tick.
/// </summary>
internal sealed class Link(Route route, Action<Frame> transmit, RoundTrip trip)
{
    public const int Window = 32;

    /// <summary>Only the oldest packets are sent again, since the network may just be slower than expected.</summary>
    private const int MostRepeated = 8;

    private readonly Queue<Packet> waiting = new();
    private readonly Queue<(Packet Packet, double Sent)> underWay = new();
    private readonly Dictionary<long, Packet> early = [];
    private List<ReadOnlyMemory<byte>> partial = [];
    private long sent, received, acknowledged;
    private bool hasSentInTick;

    /// <summary>Earlier packets may have been sent twice, so their acknowledgements measure no round trip.</summary>
    private long firstUnrepeated;

    private (int Count, double Last) repeats = (0, double.NegativeInfinity);

    /// <summary>How long packets have been under way without any being acknowledged.</summary>
    public int TicksUnacknowledged { get; private set; }

    public void Send(Message message)
    {
        (byte kind, Chunks chunks) = (Message.KindOf(message.GetType()), message.Encode());
        for (int i = 0; i < chunks.Count; i++)
            waiting.Enqueue(new Packet(route, sent++, 0, kind, IsLast: i == chunks.Count - 1, chunks[i]));
        FillWindow();
    }

    public void Receive(Frame frame, Action<Message> deliver)
    {
        trip.Hear();
        Release((frame as Packet)?.Received ?? ((Ack)frame).Received);
        FillWindow();
        if (frame is not Packet packet)
            return;

        // A packet that was sent again shows that its acknowledgement may have been lost.
        if (packet.Sequence < received)
        {
            Acknowledge();
            return;
        }

        early[packet.Sequence] = packet;
        Assemble(deliver);
    }

    /// <summary>Stops waiting for acknowledgements, because all is known to have arrived.</summary>
    public void Settle()
    {
        underWay.Clear();
        TicksUnacknowledged = 0;
    }

    public void Tick()
    {
        if (acknowledged < received && !hasSentInTick)
            Acknowledge();
        hasSentInTick = false;
        if (!underWay.TryPeek(out var oldest))
            return;
        TicksUnacknowledged++;
        if (!trip.IsOverdue(Math.Max(oldest.Sent, repeats.Last), repeats.Count))
            return;
        (repeats, trip.HasRepeated) = ((repeats.Count + 1, trip.Now), true);
        firstUnrepeated = oldest.Packet.Sequence + underWay.Count;
        foreach ((Packet packet, _) in underWay.Take(MostRepeated))
            Transmit(packet);
    }

    private void Release(long count)
    {
        double? latest = null;
        for (; underWay.TryPeek(out var oldest) && oldest.Packet.Sequence < count; underWay.Dequeue())
            (TicksUnacknowledged, latest) = (0, oldest.Packet.Sequence >= firstUnrepeated ? oldest.Sent : null);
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
            if (++received - acknowledged >= Window / 2)
                Acknowledge();
            if (!packet.IsLast)
                continue;
            var message = Message.Decode(packet.Kind, partial);
            partial = [];
            deliver(message);
        }
    }

    private void Acknowledge() => transmit(new Ack(route, acknowledged = received));

    private void Transmit(Packet packet)
    {
        (acknowledged, hasSentInTick) = (received, true);
        transmit(packet with { Received = received });
    }

    private void FillWindow()
    {
        while (underWay.Count < Window && waiting.TryDequeue(out Packet? packet))
        {
            underWay.Enqueue((packet, trip.Now));
            Transmit(packet);
        }
    }
}
