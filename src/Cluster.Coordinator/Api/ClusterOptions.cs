using System.Net;
using Akka.Configuration;
using Tessera.Coordinator.Planning;
using Tessera.Imaging.Storage;
using Tessera.Node.Clustering;

namespace Tessera;

/// <summary>The settings of a cluster, which the job and its nodes both use.</summary>
/// <param name="Coordinator">The IPv4 address and port at which the job listens, and which its nodes join.</param>
public sealed record ClusterOptions(IPEndPoint Coordinator)
{
    /// <summary>The number of nodes that must join before the job starts.</summary>
    public int Nodes { get; init; } = 1;

    /// <summary>
    /// The folder from <c>tessera credentials</c>, for mutual TLS. Any address but loopback needs it, or
    /// <see cref="Insecure"/>.
    /// </summary>
    public string? Credentials { get; init; }

    /// <summary>Allows plain TCP beyond loopback, where anyone who reaches the port can take part.</summary>
    public bool Insecure { get; init; }

    /// <summary>Makes this process a node, as <c>tessera node</c> is. It serves one job after another.</summary>
    /// <param name="threads">The number of compute threads.</param>
    /// <param name="cancellation">Cancelling makes the node hand its tiles off to the others and leave.</param>
    /// <returns>A task that ends when the node has left.</returns>
    /// <exception cref="ArgumentException">The settings are unusable, or the job has refused this node.</exception>
    public async Task ServeAsync(int threads, CancellationToken cancellation)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(threads);
        try
        {
            Network network = NetworkAt(new IPEndPoint(Network.OwnAddressTowards(Coordinator), 0), _ => { });
            var service = new NodeService(
                _ => Task.FromResult((network, Coordinator)), threads, ByteSize.OfThisMachine, _ => { });
            await service.RunAsync(cancellation).ConfigureAwait(false);
        }
        catch (Exception refusal) when (LibraryWording.Translated(refusal) is { } translated)
        {
            throw translated;
        }
    }

    internal Network NetworkAt(IPEndPoint own, Action<string> warn)
    {
        if (Nodes < 1 || Coordinator is not { AddressFamily: System.Net.Sockets.AddressFamily.InterNetwork, Port: > 0 }
            || Coordinator.Address.Equals(IPAddress.Any))
            throw new ArgumentException(
                "A cluster needs at least one node, and an IPv4 address and a port at which they reach the " +
                "coordinator.");
        if (Credentials is null ? !Insecure && !IPAddress.IsLoopback(Coordinator.Address) : Insecure)
            throw new ArgumentException(
                "An address beyond loopback needs Credentials or Insecure, and no cluster takes both.");
        return new Network(
            own,
            Credentials is null ? null : Node.Clustering.Credentials.Load(RealPath.ForOpening(Credentials)),
            Config.Empty,
            warn);
    }
}
