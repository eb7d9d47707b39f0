using System.Numerics;
using Tessera.Recipes.Jobs;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Protocol;

/// <summary>A tile's place among the others, and its part of its node's memory.</summary>
/// <param name="Neighbours">The tiles within its reach.</param>
/// <param name="Room">The bytes that all tiles of the node may hold together.</param>
/// <param name="Slots">The number of slots that it is expected to have.</param>
/// <param name="BytesPerSlot">The bytes of a slot, with its part of the halos and lists.</param>
/// <param name="Layer">The tile's position along the axis in which its node sweeps over spilled tiles.</param>
internal sealed record TileAssignment(Peer[] Neighbours, long Room, long Slots, double BytesPerSlot, int Layer);

/// <summary>Has a tile read its part of the input. It is answered by <see cref="TileLoaded"/>.</summary>
/// <param name="Problem">The problem, in the precision that is due now.</param>
/// <param name="TileSize">The size of all tiles.</param>
/// <param name="Assignment">The tile's neighbours and memory.</param>
/// <param name="Transform">What the recipe does to the voxels that are read.</param>
/// <param name="KeepsState">Whether it is loaded already, and goes on from its state in another precision.</param>
/// <param name="WantsFingerprint">Whether the reply has the fingerprint of its voxels. Otherwise that is 0.</param>
internal sealed record LoadTile(
    Problem Problem,
    Int3 TileSize,
    TileAssignment Assignment,
    Transform Transform,
    bool KeepsState = false,
    bool WantsFingerprint = false) : Message;

internal sealed record TileLoaded(ulong Fingerprint) : Message;

/// <summary>Has a tile run some passes. It is answered by <see cref="RoundDone"/>.</summary>
/// <param name="Passes">The round.</param>
/// <param name="Checkpoint">
/// Unless this folder is empty, the tile first saves itself there, and also answers with <see cref="TileSaved"/>.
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

/// <summary>The values that a neighbour's next stage reads.</summary>
internal sealed record HaloData(Chunks Bytes) : Message
{
    public override Chunks Encode() => Bytes;
}

/// <summary>What a checkpoint's manifest says about one tile's file.</summary>
internal readonly record struct SavedTile(int Index, Box Box, ulong Checksum);

/// <summary>Says that a tile's file has reached the disk, or gives the reason why it has not.</summary>
internal sealed record TileSaved(SavedTile File, string? Error = null) : Message;

/// <summary>Has a tile take its state from the files of a checkpoint that overlap it.</summary>
internal sealed record RestoreTile(string Folder, SavedTile[] Files) : Message;

/// <summary>Names a file of the checkpoint that is corrupt, if there is one.</summary>
internal sealed record TileRestored(string? Damage) : Message;

/// <summary>Tells a tile that stays where it is that others are about to move. It answers <see cref="Done"/>.</summary>
internal sealed record Reassign(TileAssignment Assignment) : Message;

/// <summary>
/// Has a tile whose shard has moved fetch its state from its former node. It answers <see cref="Done"/>.
/// </summary>
internal sealed record AdoptTile(Problem Problem, Int3 TileSize, TileAssignment Assignment, Peer Former) : Message;

/// <summary>All that a tile holds, on its way to the tile's new node.</summary>
internal sealed record TileState(Chunks Bytes) : Message
{
    public override Chunks Encode() => Bytes;
}

/// <summary>Has a tile write its result and free its memory. It is answered by <see cref="TileWritten"/>.</summary>
internal sealed record WriteTile(OutputSpec Output) : Message;

internal sealed record TileWritten(WriteSummary Summary) : Message;
