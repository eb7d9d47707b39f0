using Tessera.Node.Protocol;

namespace Tessera.Node.Hosting;

/// <summary>
/// What the rules of a tile or of the coordinator need from the actor that runs them.
/// The rules hold no thread and no clock, so tests can also drive them through a simulated network, one event at a time.
/// </summary>
internal interface IHost
{
    void Transmit(Frame frame);

    /// <summary>That between this process and a node, or the coordinator.</summary>
    RoundTrip TripTo(int node);

    /// <summary>Runs the work on a compute thread, and then the action that it returns in the actor. The work must not throw.</summary>
    void Offload(Func<Action> work);
}
