using System.Reflection;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Node.Clustering;

/// <summary>
/// A node's greeting, which it repeats several times a second. Its first field is the same in all releases.
/// </summary>
/// <param name="Version">The protocol version. If it is not the coordinator's, no other field is read.</param>
/// <param name="Resources">What the node has.</param>
/// <param name="IsWelcomed">Whether it has had an answer, which shows that the link works in both directions.</param>
/// <param name="Unreachable">The other nodes that do not answer it.</param>
internal sealed record Hello(string Version, NodeResources Resources, bool IsWelcomed, int[] Unreachable) : IWireMessage
{
    /// <summary>The protocol's number and the build, since two builds need not compute the same bytes.</summary>
    public static string OwnVersion { get; } =
        $"2/{typeof(Hello).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion}";
}

/// <summary>The answer to each <see cref="Hello"/>.</summary>
/// <param name="Jobs">The jobs and epochs that are running. The node can drop whatever else it holds.</param>
/// <param name="FailureTimeout">How long the node waits for the next answer before it gives the coordinator up.</param>
/// <param name="IsReleased">Whether it has asked to leave, and now may.</param>
internal sealed record Welcome(JobList Jobs, TimeSpan FailureTimeout, bool IsReleased = false) : IWireMessage;

/// <summary>Goes from node to node, for their <see cref="FailureDetector"/>.</summary>
internal sealed record Ping(int From, bool IsAnswer) : IWireMessage;

/// <summary>Tells a node that it has no further part in this runtime. The layout is the same in all releases.</summary>
/// <param name="Reason">The reason, for the node's user.</param>
/// <param name="IsRefusal">Whether joining again would meet the same answer.</param>
internal sealed record Dismiss(string Reason, bool IsRefusal = false) : IWireMessage;

/// <summary>Says that a node is stopping, so that nobody need wait for the failure timeout.</summary>
internal sealed record Goodbye(int Node) : IWireMessage;
