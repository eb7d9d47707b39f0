using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>Starts an image of angles from its <see cref="FringeFilter"/>, and lets the fringes grow into holes.</summary>
internal sealed class SpectralStart(Problem problem, StageGraph graph)
{
    private readonly FringeFilter filter = new(problem.GridSize);
    private readonly Int3[] neighbours = Models.Neighbourhood.Around(problem);

    public static void Declare(Problem problem, StageGraph graph)
    {
        var start = new SpectralStart(problem, graph);
        Sites around = graph.Declare(new Surroundings(start.filter.Reach));
        Halo[] reads = [new(graph.Image, around), new(graph.Reached, around)];
        graph.AddStage(Routine.Guess, reads, start.Grow);
        if (!problem.Model.Data.HoldsKnown)
            graph.AddStage(Routine.Start, reads, start.Smooth);
    }

    private void Smooth(Tile tile, Step _) =>
        Filter(tile, filter.Patches(tile.Grid.Core), slot => tile[graph.Reached][0, slot] > 0);

    /// <summary>Each pass reaches one voxel further into the holes.</summary>
    private void Grow(Tile tile, Step _)
    {
        (TileGrid grid, Planes reached) = (tile.Grid, tile[graph.Reached]);
        if (!grid.Kinds.AsSpan().ContainsAny(VoxelKind.Damaged, VoxelKind.Filled))
            return;
        HashSet<int> front = [];
        HashSet<Box> patches = [];
        foreach (Int3 position in grid.Core)
        {
            int slot = grid.SlotOf(position);
            if (grid.Kinds[slot] is VoxelKind.Damaged or VoxelKind.Filled && reached[0, slot] == 0
                && Array.Exists(neighbours, offset => reached[0, grid.SlotOf(position + offset)] > 0))
            {
                front.Add(slot);
                patches.UnionWith(filter.Patches(new Box(position, position + Int3.One)));
            }
        }

        if (front.Count == 0)
            return;
        Filter(tile, filter.Patches(grid.Core).Where(patches.Contains), front.Contains);
        reached.Fill([.. front], 1);
        tile.Sum(Quantity.NewlyGuessed).Add(front.Count);
    }

    /// <summary>Replaces the image at some of the tile's own slots.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Filter(Tile tile, IEnumerable<Box> patches, Func<int, bool> isWanted)
    {
        (TileGrid grid, Planes image) = (tile.Grid, tile[graph.Image]);
        (Planes reached, Planes weights) = (tile[graph.Reached], tile[graph.Weight]);
        Box held = grid.Padded;
        Complex[] signal = ArrayPool<Complex>.Shared.Rent((int)held.Volume), result = ArrayPool<Complex>.Shared.Rent((int)held.Volume);
        for (int row = 0; row < image.Rows; row++)
        {
            for (int cell = 0; cell < held.Volume; cell++)
            {
                int slot = grid.SlotOf(cell);
                double weight = grid.Kinds[slot] == VoxelKind.Known ? weights[0, slot] : reached[0, slot];
                (signal[cell], result[cell]) = (Complex.FromPolarCoordinates(weight, image[row, slot]), 0);
            }

            foreach (Box patch in patches)
                filter.Add(patch, held, signal, result);
            for (int cell = 0; cell < held.Volume; cell++)
            {
                if (grid.SlotOf(cell) is var slot && grid.Owned[slot] && result[cell] != 0 && isWanted(slot))
                    image[row, slot] = result[cell].Phase;
            }
        }

        ArrayPool<Complex>.Shared.Return(signal);
        ArrayPool<Complex>.Shared.Return(result);
    }
}
