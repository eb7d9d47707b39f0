using System.Numerics;
using Tessera.Imaging.Sharing;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Node.Protocol;

/// <summary>What a tile takes of its node's memory, and when.</summary>
/// <param name="Room">The bytes that all tiles of the node may hold.</param>
/// <param name="Slots">How many it is expected to have.</param>
/// <param name="BytesPerSlot">With all that goes with them.</param>
/// <param name="Layer">Its place along the axis of the node's sweep.</param>
/// <param name="IsAtBorder">Whether it has a neighbour on another node.</param>
internal readonly record struct Lodging(long Room, long Slots, double BytesPerSlot, int Layer, bool IsAtBorder);

/// <summary>All that a tile starts from.</summary>
/// <param name="Problem">What to solve; null for a tile of a local job.</param>
/// <param name="Precision">That which is due now, whatever the problem says.</param>
/// <param name="TileSize">With the problem's grid, the tiling.</param>
/// <param name="Neighbours">Where the tiles within reach are hosted.</param>
/// <param name="Input">The image in the tile and its halo; only its box, for a tile that reads for itself.</param>
internal sealed record TileAssignment(Problem? Problem, Precision Precision, Int3 TileSize, Peer[] Neighbours, Patch Input)
{
    /// <summary>It comes first in the message, and can be read alone.</summary>
    public Lodging Lodging { get; init; }

    /// <summary>If it is set, the tile reads its node's files through it.</summary>
    public Lens? Lens { get; init; }

    /// <summary>Whether the tile is loaded already, and goes on from its state in another precision.</summary>
    public bool KeepsState { get; init; }

    public bool WantsFingerprint { get; init; }

    public static TileAssignment Read(BinaryReader reader)
    {
        Lodging lodging = reader.ReadValue<Lodging>();
        return new TileAssignment(
            reader.ReadJson(() => ProblemJson.Default.Problem),
            (Precision)reader.ReadByte(),
            reader.ReadValue<Int3>(),
            reader.ReadArray<Peer>(),
            reader.ReadPatch())
        {
            Lodging = lodging,
            Lens = reader.ReadJson(() => SharingJson.Default.Lens),
            KeepsState = reader.ReadBoolean(),
            WantsFingerprint = reader.ReadBoolean(),
        };
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteValue(Lodging);
        writer.WriteJson(Problem, () => ProblemJson.Default.Problem);
        writer.Write((byte)Precision);
        writer.WriteValue(TileSize);
        writer.WriteArray<Peer>(Neighbours);
        writer.WritePatch(Input);
        writer.WriteJson(Lens, () => SharingJson.Default.Lens);
        writer.Write(KeepsState);
        writer.Write(WantsFingerprint);
    }
}

/// <summary>What a round cost, on one tile or on several.</summary>
/// <param name="ComputeSeconds">Time on compute threads.</param>
/// <param name="HaloBytes">Halos sent.</param>
/// <param name="RemoteHaloBytes">Those of them that went to another node.</param>
/// <param name="ScratchRead">Bytes of tiles that woke.</param>
/// <param name="ScratchWritten">Bytes of tiles that went to rest.</param>
internal readonly record struct Effort(
    double ComputeSeconds, long HaloBytes, long RemoteHaloBytes, long ScratchRead = 0, long ScratchWritten = 0)
{
    public static Effort operator +(Effort a, Effort b) => new(
        a.ComputeSeconds + b.ComputeSeconds,
        a.HaloBytes + b.HaloBytes,
        a.RemoteHaloBytes + b.RemoteHaloBytes,
        a.ScratchRead + b.ScratchRead,
        a.ScratchWritten + b.ScratchWritten);
}

internal sealed record RoundReport(Tally Tally, Effort Effort)
{
    public static RoundReport Read(BinaryReader reader)
    {
        var sums = new ExactNumber[Tally.Quantities];
        for (int i = 0; i < sums.Length; i++)
            sums[i] = new ExactNumber(new BigInteger(reader.ReadArray<byte>()), reader.ReadBoolean());
        return new RoundReport(new Tally([.. sums]), reader.ReadValue<Effort>());
    }

    public void Write(BinaryWriter writer)
    {
        foreach (ExactNumber sum in Tally.Sums)
        {
            writer.WriteArray<byte>(sum.Units.ToByteArray());
            writer.Write(sum.IsFinite);
        }
        writer.WriteValue(Effort);
    }
}
