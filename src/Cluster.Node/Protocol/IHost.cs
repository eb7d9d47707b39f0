namespace Tessera.Node.Protocol;

/// <summary>
/// What a state machine needs from the actor or the mailbox that runs it. State machines have no thread and no clock,
/// so the tests can also run them on a simulated network, one event at a time.
/// </summary>
internal interface IHost
{
    void Transmit(Frame frame);

    /// <summary>The round-trip time between this process and that node.</summary>
    RoundTrip TripTo(int node);

    /// <summary>Runs the action in turn with the state machine's other events. Any thread may call this.</summary>
    void Post(Action action);

    /// <summary>Runs work that must not throw on a compute thread. Any thread may call this.</summary>
    void Offload(Action work);
}
