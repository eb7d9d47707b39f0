using Tessera.Imaging.Arrays;
using Tessera.Node.Clustering;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Planning;

/// <summary>The bytes that a process needs to host some tiles, worked out from the algorithm's declarations before anything is allocated.</summary>
internal sealed class MemoryNeed
{
    /// <summary>The runtime, Akka, compiled code, and garbage that waits to be collected; and all that with a network.</summary>
    public const long Process = 160_000_000, ProcessInCluster = 200_000_000;

    /// <summary>A tile's actor, its links and the index of its records, which stay when it rests.</summary>
    private const long BytesPerTile = 10_000;

    /// <summary>A tile that is loaded or collected passes through so many buffers.</summary>
    private const int Buffers = 4;

    // A voxel's kind and ownership; a member of a group in a list, and in a run; a cell's bits; a halo's lists of slots.
    private const double BytesPerSlot = 2, BytesInList = 5, BytesInRun = 1.25, BytesPerCell = 0.375, BytesInBorders = 16;

    private readonly IReadOnlyList<ArrayFile> files;
    private readonly double bytesPerHaloVoxel;
    private readonly int numbersInPassing;

    /// <param name="blueprint">The algorithm.</param>
    /// <param name="census">It tells the share of holes.</param>
    /// <param name="files">Those that the process reads.</param>
    public MemoryNeed(Blueprint blueprint, Census census, IReadOnlyList<ArrayFile> files)
    {
        (Reach, this.files) = (blueprint.Reach, files);
        WalksLines = blueprint.Regions.OfType<Lines>().Any();
        double holeShare = (double)census.Holes / Math.Max(1, census.Active);
        double selections = blueprint.Regions.OfType<Stencil>().Where(stencil => !stencil.OnlyForHalos)
            .Sum(stencil => stencil.Offsets.Length * (stencil.InRuns ? BytesInRun : BytesInList)
                * (stencil.Anchors == Anchors.Holes ? holeShare : 1) / stencil.Colour.Modulus / (stencil.Lattice?.Pitch.Volume ?? 1))
            + BytesInList * blueprint.Regions.Sum(region => region is Lines ? 1 : (region as ListedGroups)?.MembersPerVoxel ?? 0);
        int Rows(Lifetime lifetime) => blueprint.Fields.Where(field => field.Lifetime == lifetime).Sum(field => field.Rows);
        int extraToFinish = Math.Max(0, Rows(Lifetime.Finish) - blueprint.SolverState.Sum(field => field.Rows));
        int number = blueprint.Storage.IsSingle ? sizeof(float) : sizeof(double);
        BytesPerVoxel = number * (Rows(Lifetime.Derived) + Rows(Lifetime.State) + extraToFinish) + BytesPerSlot + selections;

        // Up to two halos from each neighbour wait to be used. A face carries about half of what a stage reads.
        bytesPerHaloVoxel = BytesInBorders + 2 * number * blueprint[Routine.Iterate]
            .Select(stage => stage.Reads.Select(halo => halo.Field).Distinct().Sum(field => field.Rows) / 2.0).DefaultIfEmpty().Max();
        numbersInPassing = blueprint.Data.Rows + (blueprint.Signal?.Rows ?? 0) + 1;
    }

    /// <summary>The width of the halo.</summary>
    public Int3 Reach { get; }

    /// <summary>Whether tiles wait for one another along lines, in every direction.</summary>
    public bool WalksLines { get; }

    /// <summary>Without halos.</summary>
    public double BytesPerVoxel { get; }

    public static long OfProcess(NodeOffer node) => node.IsRemote ? ProcessInCluster : Process;

    /// <summary>What a process needs besides the state of its tiles.</summary>
    public long Overhead(NodeOffer node, Tiling tiling, long tiles)
    {
        long passing = Buffers * Padded(tiling, Middle(tiling)).Volume * numbersInPassing * sizeof(double);

        // An output that is packed, or a fit, may hold some bytes too.
        long unpacked = files.Count == 0 ? 0
            : (files[0].Context with { Memory = node.Memory }).InMemory
                + files.Sum(file => file.WorkingBytes(node.Threads));
        return OfProcess(node) + Math.Min(tiles, node.Threads) * passing + tiles * BytesPerTile + unpacked;
    }

    /// <summary>The halo is taken to be as full as the tile.</summary>
    public (long Slots, double Bytes) Of(Tiling tiling, PlannedTile tile)
    {
        Box padded = Padded(tiling, tile.Index);
        double slots = 1 + (double)tile.Voxels * padded.Volume / tiling[tile.Index].Volume;
        return ((long)slots, slots * BytesPerVoxel + (slots - tile.Voxels) * bytesPerHaloVoxel + BytesPerCell * padded.Volume);
    }

    /// <summary>The bytes of a tile amid others, with no background.</summary>
    public double OfFullTile(Tiling tiling) => Of(tiling, new PlannedTile(Middle(tiling), tiling.TileSize.Volume)).Bytes;

    /// <summary>One of full size, with as many neighbours as any.</summary>
    private static int Middle(Tiling tiling) => tiling.Layout.IndexOf((tiling.Layout.Size - Int3.One) / (2 * Int3.One));

    private Box Padded(Tiling tiling, int tile) => tiling[tile].Grow(Reach).Intersect(Box.Of(tiling.GridSize));
}
