using System.Reflection;
using Tessera.Node.Protocol;
using Tessera.Node.Workers;

namespace Tessera.Node.Clustering;

/// <summary>A node's greeting, which it repeats all the time. Its first field is the same in all releases.</summary>
/// <param name="Version">The protocol version. If it is not the coordinator's, no other field is read.</param>
/// <param name="Resources">What the node has.</param>
internal sealed record Hello(string Version, NodeResources Resources) : IWireMessage
{
    /// <summary>For how long a process may be silent before it is given up, unless the user says otherwise.</summary>
    public static readonly TimeSpan DefaultFailureTimeout = TimeSpan.FromSeconds(15);

    /// <summary>How often a node greets while it joins or leaves, or if the failure timeout is short.</summary>
    public static readonly TimeSpan ShortestInterval = TimeSpan.FromMilliseconds(250);

    /// <summary>The protocol's number and the build, since two builds need not compute the same bytes.</summary>
    public static string OwnVersion { get; } =
        $"3/{typeof(Hello).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion}";

    /// <summary>Whether an answer has come since the last greeting, so that the link works both ways.</summary>
    public bool IsAnswered { get; init; }

    /// <summary>Whether Akka's shard coordinator knows the node's region, so that it can host tiles.</summary>
    public bool IsReady { get; init; }

    /// <summary>The nodes that have answered a ping since the last greeting.</summary>
    public int[] Reached { get; init; } = [];

    /// <summary>The nodes to which a packet had to be sent again since the last greeting.</summary>
    public int[] Suspects { get; init; } = [];

    /// <summary>The memory that the node's process holds now.</summary>
    public long ResidentBytes { get; init; }

    /// <summary>A node greets sixteen times within the failure timeout, but at least once a second.</summary>
    public static TimeSpan IntervalFor(TimeSpan failureTimeout) =>
        TimeSpan.FromSeconds(Math.Clamp(failureTimeout.TotalSeconds / 16, ShortestInterval.TotalSeconds, 1));

    /// <summary>Whether an admitted node greets now, on a timer that may fire a little early.</summary>
    public static bool IsDue(TimeSpan sinceLast, TimeSpan failureTimeout) =>
        sinceLast > IntervalFor(failureTimeout) - ShortestInterval / 2;
}

/// <summary>The answer to each <see cref="Hello"/>.</summary>
/// <param name="Jobs">The jobs and epochs that are running. The node can drop whatever else it holds.</param>
/// <param name="FailureTimeout">How long the node waits for the next answer before it gives the coordinator up.</param>
/// <param name="Probes">The nodes that it is to ping.</param>
/// <param name="IsAdmitted">Whether jobs may use it.</param>
/// <param name="IsReleased">Whether it has asked to leave, and now may.</param>
internal sealed record Welcome(
    JobList Jobs, TimeSpan FailureTimeout, NodeAddress[] Probes, bool IsAdmitted, bool IsReleased = false)
    : IWireMessage;

/// <summary>
/// Goes from node to node and back, to test their link. Akka's failure detector will not do: it says that some member
/// cannot reach another, but not which.
/// </summary>
internal sealed record Ping(int From, bool IsAnswer) : IWireMessage;

/// <summary>Tells a node that it has no further part in this runtime. The layout is the same in all releases.</summary>
/// <param name="Reason">The reason, for the node's user.</param>
/// <param name="IsRefusal">Whether joining again would meet the same answer.</param>
internal sealed record Dismiss(string Reason, bool IsRefusal = false) : IWireMessage;

/// <summary>Says that a node is stopping, so that nobody need wait for the failure timeout.</summary>
internal sealed record Goodbye(int Node) : IWireMessage;
