using Tessera.Imaging.Arrays;
using Tessera.Node.Spilling;
using Tessera.Node.Workers;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Tiles;

namespace Tessera.Coordinator.Planning;

/// <summary>The bytes that a process needs to host some tiles. They follow from the algorithm's declarations.</summary>
internal sealed class MemoryNeed
{
    public const long Process = MemoryLimit.Process, ProcessInCluster = MemoryLimit.ProcessInCluster;

    /// <summary>A thread's allowance covers kernels with this much working memory. Long points need more.</summary>
    private const long UsualWorkspace = 4 << 20;

    /// <summary>A gather may take the place of this much garbage, which is collected at once near the limit.</summary>
    private const long UsualGather = 32 << 20;

    /// <summary>Besides the threads' graphs, those that planning has built may still be in memory.</summary>
    private const int GraphsOfPlanning = 2;

    /// <summary>
    /// A tile's actor and its inbox stay in memory when it spills, and so does the place of each plane on disk.
    /// </summary>
    private const long BytesOfActor = 10_000, BytesPerSpilledPlane = 48;

    /// <summary>However small a tile is, each plane is padded to cache lines, and each region to a block.</summary>
    private const long PaddingOfPlane = 256, PaddingOfRegion = 1500;

    /// <summary>A tile that is loaded or collected passes through this many buffers.</summary>
    private const int Buffers = 4;

    /// <summary>The bytes for a voxel's kind and owner, and for a member of a group in a list or in a run.</summary>
    private const double BytesPerSlot = 2, BytesInList = 5, BytesInRun = 1.25;

    /// <summary>The bytes for each cell of a tile's box, and for each voxel in the lists of its halo.</summary>
    private const double BytesPerCell = 0.375, BytesInBorders = 16;

    private readonly IReadOnlyList<ArrayFile> files;
    private readonly double bytesPerHaloVoxel;
    private readonly int numbersInPassing;
    private readonly long bytesPerGraph, bytesPerTile, paddingOfTile;
    private readonly long voxels;
    private readonly Func<long, long> bytesOfGather;

    /// <param name="graph">The algorithm.</param>
    /// <param name="census">The counts of voxels, which give the share of holes.</param>
    /// <param name="files">The files that the process reads.</param>
    public MemoryNeed(StageGraph graph, Census census, IReadOnlyList<ArrayFile> files)
    {
        (Reach, this.files) = (graph.Reach, files);
        WalksLines = graph.Regions.OfType<Lines>().Any();
        double holeShare = (double)census.Holes / Math.Max(1, census.Active);
        double selections = graph.Regions.OfType<Stencil>().Where(stencil => !stencil.OnlyForHalos)
            .Sum(stencil => stencil.Offsets.Length * (stencil.InRuns ? BytesInRun : BytesInList)
                * (stencil.Anchors == Anchors.Holes ? holeShare : 1)
                / stencil.Colour.Modulus / (stencil.Lattice?.Pitch.Volume ?? 1))
            + BytesInList * graph.Regions.Sum(
                region => region is Lines ? 1 : (region as ListedGroups)?.MembersPerVoxel ?? 0);
        int Rows(Lifetime lifetime) =>
            graph.Fields.Where(field => field.Lifetime == lifetime).Sum(field => field.Rows);
        int extraToFinish = Math.Max(0, Rows(Lifetime.Finish) - graph.SolverFields.Sum(field => field.Rows));
        int number = graph.Storage.IsSingle ? sizeof(float) : sizeof(double);
        BytesPerVoxel = number * (Rows(Lifetime.Derived) + Rows(Lifetime.State) + extraToFinish)
            + BytesPerSlot + selections;

        // Up to two halos from each neighbour wait to be used. A face carries about half of what a stage reads.
        bytesPerHaloVoxel = BytesInBorders + 2 * number * graph[Routine.Iterate]
            .Select(stage => stage.Reads.Select(halo => halo.Field).Distinct().Sum(field => field.Rows) / 2.0)
            .DefaultIfEmpty().Max();
        numbersInPassing = graph.Data.Rows + graph.Channels.Sum(channel => channel.Field.Rows);
        int planes = graph.Fields.Sum(field => field.Rows);
        bytesPerTile = BytesOfActor + BytesPerSpilledPlane * planes;
        paddingOfTile = PaddingOfPlane * planes + PaddingOfRegion * graph.Regions.Count;
        PaddingOnDisk = (long)ScratchFile.Page * planes;
        bytesPerGraph = Math.Max(0, graph.WorkspaceBytes - UsualWorkspace);
        (voxels, bytesOfGather) = (census.Active, graph.GatherBytes);
    }

    /// <summary>The width of the halo.</summary>
    public Int3 Reach { get; }

    /// <summary>Whether tiles wait for one another along lines, in every direction.</summary>
    public bool WalksLines { get; }

    /// <summary>The bytes for each voxel of a tile, without its halo.</summary>
    public double BytesPerVoxel { get; }

    /// <summary>What a spilled tile may take beyond its bytes, since each plane fills up its last page.</summary>
    public long PaddingOnDisk { get; }

    public static long OfProcess(NodeResources node) => node.IsRemote ? ProcessInCluster : Process;

    /// <summary>
    /// What a process needs besides the state of its tiles. Any node may come to hold the root of a gather.
    /// </summary>
    public long Overhead(NodeResources node, Tiling tiling, long tiles) =>
        OfReading(node, tiling, tiles) + tiles * bytesPerTile + (node.Threads + GraphsOfPlanning) * bytesPerGraph
            + Math.Max(0, bytesOfGather(voxels > 0 ? voxels : tiling.GridSize.Volume) - UsualGather);

    /// <summary>Refuses tiles that are too large even to be surveyed, which would itself exceed the memory.</summary>
    /// <exception cref="InputException">No node can read its tiles.</exception>
    public void CheckSurvey(Tiling tiling, IReadOnlyList<NodeResources> nodes)
    {
        long tiles = (tiling.Count - 1) / nodes.Count + 1;
        if (nodes.Any(node => OfReading(node, tiling, tiles) <= node.Memory))
            return;
        NodeResources best = nodes.MaxBy(node => node.Memory)!;
        throw TooSmall(best, tiling, tiles, OfFullTile(tiling));
    }

    /// <summary>The refusal of a node that cannot host so many tiles, even with only the largest in memory.</summary>
    public InputException TooSmall(NodeResources node, Tiling tiling, long tiles, double largest)
    {
        double bytes = Overhead(node, tiling, tiles) + largest;
        bool areTooMany = tiles * bytesPerTile > largest + OfPassing(node, tiling, tiles);
        string option = Setting.Tile.Mention();
        string wayOut = tiling.Count == 1 ? ""
            : areTooMany ? $", or use a larger {option}, since {tiles} tiles are too many to keep track of"
            : $", or use a smaller {option}{(node.Threads > 1 ? " or fewer threads" : "")}";
        return new(
            $"A process may use {ByteSize.Format(node.Memory)}, and with one tile needs {ByteSize.Format(bytes)}.\n" +
            $"Raise {Setting.Memory.Mention()}{wayOut}.");
    }

    /// <summary>Estimates a tile's slots and bytes, assuming that its halo is as full as the tile.</summary>
    public (long Slots, double Bytes) Of(Tiling tiling, PlannedTile tile)
    {
        Box padded = Padded(tiling, tile.Index);
        double slots = 1 + (double)tile.Voxels * padded.Volume / tiling[tile.Index].Volume;
        double halo = (slots - tile.Voxels) * bytesPerHaloVoxel;
        return ((long)slots, slots * BytesPerVoxel + halo + BytesPerCell * padded.Volume + paddingOfTile);
    }

    /// <summary>The bytes of a tile amid others, with no background.</summary>
    public double OfFullTile(Tiling tiling) =>
        Of(tiling, new PlannedTile(Middle(tiling), tiling.TileSize.Volume)).Bytes;

    /// <summary>Returns a tile of full size that has as many neighbours as any.</summary>
    private static int Middle(Tiling tiling) => tiling.Layout.IndexOf((tiling.Layout.Size - Int3.One) / (2 * Int3.One));

    private long OfReading(NodeResources node, Tiling tiling, long tiles)
    {
        // An output that is packed, or a fit, may hold some bytes too.
        long unpacked = files.Count == 0 ? 0
            : (files[0].Context with { Memory = node.Memory }).InMemory
                + files.Sum(file => file.WorkingBytes(node.Threads));
        return OfProcess(node) + OfPassing(node, tiling, tiles) + unpacked;
    }

    private long OfPassing(NodeResources node, Tiling tiling, long tiles) => Math.Min(tiles, node.Threads)
        * Buffers * Padded(tiling, Middle(tiling)).Volume * numbersInPassing * sizeof(double);

    private Box Padded(Tiling tiling, int tile) => tiling[tile].Grow(Reach).Intersect(Box.Of(tiling.GridSize));
}
