using System.Numerics;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Protocol;

/// <summary>Says which tiles exchange halos.</summary>
/// <param name="Tiling">How the image is cut.</param>
/// <param name="Reach">The width of a tile's halo.</param>
/// <param name="Root">The tile that gathers from all others, or −1 if the algorithm has no gather.</param>
internal readonly record struct Topology(Tiling Tiling, Int3 Reach, int Root)
{
    public Periodicity Periodicity { get; init; }

    /// <summary>
    /// Lists the places within a tile's reach, which may be empty or come twice. The root reaches all tiles.
    /// </summary>
    public IReadOnlyList<int> NeighboursOf(int tile, IReadOnlyList<int> all)
    {
        if (tile == Root)
            return all;
        (Box around, List<int> near) = (Tiling[tile].Grow(Reach), []);
        foreach (Int3 shift in Periodicity.ShiftsOf(around))
            near.AddRange(Tiling.Overlapping(around.Shift(-shift)));
        if (Root >= 0)
            near.Add(Root);
        return near;
    }
}

/// <summary>A tile and its part of its node's memory.</summary>
/// <param name="Address">The tile.</param>
/// <param name="Slots">The number of slots that it is expected to have.</param>
/// <param name="BytesPerSlot">The bytes of a slot, with its part of the halos and lists.</param>
/// <param name="Layer">The tile's position along the axis in which its node sweeps over spilled tiles.</param>
internal readonly record struct TileAssignment(Peer Address, long Slots, double BytesPerSlot, int Layer);

/// <summary>Tells a node which tiles it hosts. It starts their actors, and answers <see cref="Done"/>.</summary>
/// <param name="Topology">Which tiles exchange halos.</param>
/// <param name="Tiles">The node's tiles.</param>
/// <param name="Neighbours">The tiles on other nodes that they exchange halos with.</param>
/// <param name="Partners">The nodes that it will exchange halos or moving tiles with.</param>
/// <param name="Room">The bytes that the node's tiles may hold together.</param>
/// <param name="AnyNodeSpills">
/// Whether a node sweeps over spilled tiles. Its tiles are then many stages apart, and halos cannot wait for them all.
/// </param>
internal sealed record AssignTiles(
    Topology Topology, TileAssignment[] Tiles, Peer[] Neighbours, NodeAddress[] Partners, long Room, bool AnyNodeSpills)
    : Message
{
    public static AssignTiles Decode(Chunks chunks) => ChunkReader.Read(chunks, reader => new AssignTiles(
        reader.ReadValue<Topology>(),
        reader.ReadArray<TileAssignment>(),
        reader.ReadArray<Peer>(),
        NodeAddress.ReadAll(reader),
        reader.ReadInt64(),
        reader.ReadBoolean()));

    public override Chunks Encode() => ChunkWriter.Write(writer => NodeAddress
        .WriteAll(writer.Value(Topology).Array<TileAssignment>(Tiles).Array<Peer>(Neighbours), Partners)
        .Value(Room).Value(AnyNodeSpills));
}

/// <summary>Has a node's tiles read the input. It is answered by <see cref="TilesLoaded"/>.</summary>
/// <param name="Problem">The problem, in the precision that is due now.</param>
/// <param name="Transform">What the recipe does to the voxels that are read.</param>
/// <param name="KeepsState">Whether they are loaded already, and go on from their state in another precision.</param>
/// <param name="WantsFingerprint">Whether the reply has the fingerprint of their voxels. Otherwise that is 0.</param>
internal sealed record LoadTiles(
    Problem Problem, Transform Transform, bool KeepsState = false, bool WantsFingerprint = false) : Message;

internal sealed record TilesLoaded(ulong Fingerprint) : Message;

/// <summary>Says how many more tiles have done what was asked. A node sends it at most once in a tick.</summary>
internal sealed record TileProgress(int Count) : Message
{
    public static TileProgress Decode(Chunks chunks) => new(ChunkReader.Read(chunks, reader => reader.ReadInt32()));

    public override Chunks Encode() => ChunkWriter.Write(writer => writer.Value(Count));
}

/// <summary>Has a node's tiles run some passes. It is answered by <see cref="RoundDone"/>.</summary>
/// <param name="Passes">The round.</param>
/// <param name="Checkpoint">
/// Unless this path is empty, the tiles first save themselves in that file, and the node also answers with
/// <see cref="TilesSaved"/>.
/// </param>
internal sealed record RunRound(Pass[] Passes, string Checkpoint = "") : Message
{
    public static RunRound Decode(Chunks chunks) =>
        ChunkReader.Read(chunks, reader => new RunRound(reader.ReadArray<Pass>(), reader.ReadString()));

    public override Chunks Encode() => ChunkWriter.Write(writer => writer.Array<Pass>(Passes).Text(Checkpoint));
}

/// <summary>What a round cost, on one tile or on several.</summary>
/// <param name="ComputeSeconds">The time on compute threads.</param>
/// <param name="HaloBytes">The bytes of the halos that were sent.</param>
/// <param name="RemoteHaloBytes">The part of those that went to other nodes.</param>
/// <param name="ScratchRead">The bytes of spilled tiles that were loaded again.</param>
/// <param name="ScratchWritten">The bytes of tiles that were spilled.</param>
internal readonly record struct RoundCost(
    double ComputeSeconds = 0,
    long HaloBytes = 0,
    long RemoteHaloBytes = 0,
    long ScratchRead = 0,
    long ScratchWritten = 0)
{
    public static RoundCost operator +(RoundCost a, RoundCost b) => new(
        a.ComputeSeconds + b.ComputeSeconds,
        a.HaloBytes + b.HaloBytes,
        a.RemoteHaloBytes + b.RemoteHaloBytes,
        a.ScratchRead + b.ScratchRead,
        a.ScratchWritten + b.ScratchWritten);
}

internal sealed record RoundDone(Reduction Sums, RoundCost Cost) : Message
{
    public static RoundDone Decode(Chunks chunks) => ChunkReader.Read(chunks, reader => new RoundDone(
        new([.. reader.ReadList(() =>
            new ExactNumber(new BigInteger(reader.ReadArray<byte>()), reader.ReadBoolean()))]),
        reader.ReadValue<RoundCost>()));

    public override Chunks Encode() => ChunkWriter.Write(writer =>
        writer.List(Sums.Sums, sum => writer.Array<byte>(sum.Units.ToByteArray()).Value(sum.IsFinite)).Value(Cost));
}

/// <summary>The halos of one stage, from the tiles of one node to those of another.</summary>
internal sealed record HaloData(Chunks Bytes) : Message
{
    public override Chunks Encode() => Bytes;
}

/// <summary>What a checkpoint's manifest says about one node's file. These fields are a stored format.</summary>
/// <param name="Name">The file's name in the checkpoint's folder.</param>
/// <param name="Bounds">A box that holds all its tiles.</param>
/// <param name="Tiles">The number of its tiles.</param>
/// <param name="IndexOffset">Where the index of its tiles begins, which ends the file.</param>
/// <param name="IndexChecksum">The XXH3 hash of that index.</param>
internal sealed record CheckpointFile(string Name, Box Bounds, int Tiles, long IndexOffset, ulong IndexChecksum);

/// <summary>Says that a node's file has reached the disk, or gives the reason why it has not.</summary>
internal sealed record TilesSaved(CheckpointFile? File, string? Error = null) : Message;

/// <summary>Has a node's tiles take their state from these files of a checkpoint.</summary>
internal sealed record RestoreTiles(string Folder, CheckpointFile[] Files) : Message;

/// <summary>Names a file of the checkpoint that is corrupt, if there is one.</summary>
internal sealed record TilesRestored(string? Damage) : Message;

/// <summary>
/// Has a node fetch the state of tiles that have moved to it, from their former addresses. It answers
/// <see cref="Done"/>.
/// </summary>
internal sealed record AdoptTiles(Problem Problem, Peer[] Former) : Message;

/// <summary>All that a tile holds, on its way to the tile's new node.</summary>
internal sealed record TileState(Chunks Bytes) : Message
{
    public override Chunks Encode() => Bytes;
}

/// <summary>Says that a tile's actor has stopped before its time, and that its state is gone.</summary>
internal sealed record TileLost(int Tile) : Message;

/// <summary>Has a node's tiles write their results and free their memory.</summary>
internal sealed record WriteTiles(OutputSpec Output) : Message;

/// <summary>The answer to <see cref="WriteTiles"/>, in the order in which the tiles were assigned.</summary>
internal sealed record TilesWritten(WriteSummary[] Summaries) : Message;
