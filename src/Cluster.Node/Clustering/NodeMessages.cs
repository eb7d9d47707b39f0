using System.Reflection;
using Tessera.Node.Protocol;

namespace Tessera.Node.Clustering;

/// <summary>What a node offers.</summary>
/// <param name="Id">Its unique number in the cluster, which also names its shard.</param>
/// <param name="Threads">Compute threads.</param>
/// <param name="Memory">The bytes that it may use.</param>
/// <param name="VectorBits">The width of its kernels.</param>
/// <param name="IsRemote">Whether it is a process of a cluster, and not the coordinator's own.</param>
internal readonly record struct NodeOffer(int Id, int Threads, long Memory, int VectorBits, bool IsRemote = false)
{
    /// <summary>Whether it has been told to stop, and stays only until its tiles are safe.</summary>
    public bool IsLeaving { get; init; }

    /// <summary>Its process's id, by which a coordinator knows the nodes that it has started.</summary>
    public int Process { get; init; }

    /// <summary>Those that it may run on.</summary>
    public int Cores { get; init; }
}

internal enum Reachability : byte
{
    Unchecked,
    Reached,
    Unreachable,
}

/// <summary>A node's greeting, repeated on every tick. Its first field is the same in all releases.</summary>
/// <param name="Version">Must equal the coordinator's. If it does not, the other fields are not read.</param>
/// <param name="Offer">What the node has.</param>
/// <param name="Checkpoints">Whether it can use the folder that the last <see cref="Welcome"/> named.</param>
internal sealed record Hello(string Version, NodeOffer Offer, Reachability Checkpoints) : IWireMessage
{
    /// <summary>The other nodes that do not answer it.</summary>
    public int[] Unheard { get; init; } = [];

    /// <summary>The protocol's number, and the build: two builds need not compute the same bytes.</summary>
    public static string OwnVersion { get; } =
        $"1/{typeof(Hello).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion}";
}

/// <summary>The answer to each <see cref="Hello"/>.</summary>
/// <param name="Epoch">Tiles of earlier epochs can be dropped.</param>
/// <param name="FailureTimeout">How long the node waits for the next one before it gives the job up.</param>
/// <param name="CheckpointMarker">A file that only this run has put in the checkpoint folder, or empty.</param>
/// <param name="IsReleased">Whether it has asked to leave, and now may.</param>
internal sealed record Welcome(long Epoch, TimeSpan FailureTimeout, string CheckpointMarker, bool IsReleased = false) : IWireMessage;

/// <summary>From node to node, for their <see cref="Hearing"/>.</summary>
internal sealed record Ping(int From, bool IsAnswer) : IWireMessage;

/// <summary>The node has no further part in this job. The layout is the same in all releases.</summary>
/// <param name="Reason">For the node's user.</param>
/// <param name="IsRefusal">Whether joining again would meet the same answer.</param>
internal sealed record Dismiss(string Reason, bool IsRefusal = false) : IWireMessage;

/// <summary>A node is stopping, so nobody need wait for the failure timeout.</summary>
internal sealed record Goodbye(int Node) : IWireMessage;
