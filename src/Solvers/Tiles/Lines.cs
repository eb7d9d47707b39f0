using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>
/// The runs of a tile's own voxels along a direction. Each has a lane, in which block after block holds its next voxel, and the
/// next run follows where it ends.
/// </summary>
internal sealed record Lines(Int3 Offset) : Region
{
    public override Int3 Reach => Int3.Max(Offset, -Offset);

    [MethodImpl(Jit.Kernel)]
    public override Selection Select(TileGrid grid, Func<Sites, Selection> earlier)
    {
        (int distance, int width, int lanes) = (grid.Padded.Distance(Offset), grid.BlockWidth, 0);
        var free = new PriorityQueue<int, int>(Enumerable.Range(0, width).Select(lane => (lane, lane)));
        List<(int Cell, int Length)> found = [];
        for (int cell = grid.NextVoxel(0), length = 1; cell >= 0; cell = grid.NextVoxel(cell + 1), length = 1)
        {
            if (!grid.Owned[grid.SlotOf(cell)] || grid.Owned[grid.SlotOf(cell - distance)])
                continue;
            while (grid.Owned[grid.SlotOf(cell + length * distance)])
                length++;
            found.Add((cell, length));
        }

        // The longest go first, so that all lanes end together.
        List<(int Cell, int Place, int Length)> runs = [];
        List<(int Place, int Cell, bool IsExit)> ends = [];
        foreach ((int cell, int length) in found.OrderByDescending(run => run.Length))
        {
            int place = free.Dequeue();
            runs.Add((cell, place, length));
            ends.AddRange((place, cell - distance, false), (place + (length - 1) * width, cell + length * distance, true));
            free.Enqueue(place + length * width, place + length * width);
            lanes = Math.Max(lanes, place + (length - 1) * width + 1);
        }

        // Both tiles number the crossings between them in raster order.
        Crossing[] crossings = [.. ends.Where(end => grid.SlotOf(end.Cell) != grid.Absent).OrderBy(end => end.Cell)
            .GroupBy(end => (Tile: grid.OwnerOf(grid.Padded.PositionOf(end.Cell)), end.IsExit))
            .SelectMany(side => side.Select((end, number) => new Crossing(end.Place, side.Key.Tile, number, end.IsExit ? 1 : -1)))
            .OrderBy(crossing => crossing.Place)];
        void Fill(int _, int[] slots)
        {
            slots.AsSpan().Fill(grid.Absent);
            foreach ((int cell, int place, int length) in runs)
                for (int i = 0; i < length; i++)
                    slots[place + i * width] = grid.SlotOf(cell + i * distance);
        }
        return new Selection(grid, lanes, 1, Fill) { Notes = [.. MemoryMarshal.Cast<Crossing, int>(crossings)] };
    }

    /// <summary>
    /// Adds a stage that visits every line from one end to the other, through as many tiles as it crosses. A tile waits for
    /// those upstream, and hands on what its lanes carry. A visit must itself see where a line begins, and forget the last.
    /// </summary>
    /// <param name="graph">It has declared the lines.</param>
    /// <param name="lines">Those.</param>
    /// <param name="way">1 along the offset, and −1 against it.</param>
    /// <param name="carried">What a lane keeps from voxel to voxel.</param>
    /// <param name="blank">What it begins with, and has again once it has handed a line on.</param>
    /// <param name="visit">Takes the next voxel of each lane.</param>
    public static void AddWalk<T>(
        StageGraph graph, Sites lines, int way, Block<T> carried, double[] blank, Action<Batch<T>> visit)
        where T : unmanaged, ILanes<T>
    {
        graph.AddPipelineStage(
            Routine.Iterate,
            (tile, _) => TilesOf(Crossings(tile[lines], -way)),
            (tile, _, exchange) =>
            {
                (Crossing[] coming, Crossing[] going) = (Crossings(tile[lines], -way), Crossings(tile[lines], way));
                var received = TilesOf(coming).ToDictionary(sender => sender, exchange.Receive<double>);
                var sent = TilesOf(going).ToDictionary(
                    receiver => receiver, receiver => new double[CountTo(going, receiver) * carried.Rows]);
                carried.Gather(blank);
                Walk(tile, tile[lines], way, carried, blank, (coming, received), (going, sent), visit);
                foreach ((int receiver, double[] states) in sent)
                    exchange.Send(receiver, states);
            });
    }

    [MethodImpl(Jit.Kernel)]
    private static Crossing[] Crossings(Selection lines, int side)
    {
        List<Crossing> found = [];
        foreach (Crossing crossing in MemoryMarshal.Cast<int, Crossing>(lines.Notes))
        {
            if (crossing.Side == side)
                found.Add(crossing);
        }
        return [.. found];
    }

    private static int[] TilesOf(Crossing[] crossings) => Array.ConvertAll(Array.FindAll(crossings, one => one.Number == 0), one => one.Tile);

    private static int CountTo(Crossing[] crossings, int tile) => Array.FindAll(crossings, one => one.Tile == tile).Length;

    [MethodImpl(Jit.Kernel)]
    private static void Walk<T>(
        Tile tile,
        Selection selection,
        int way,
        Block<T> carried,
        double[] blank,
        (Crossing[] At, Dictionary<int, double[]> States) coming,
        (Crossing[] At, Dictionary<int, double[]> States) going,
        Action<Batch<T>> visit)
        where T : unmanaged, ILanes<T>
    {
        (int width, int rows, int blocks) = (Block<T>.Width, carried.Rows, selection.Lanes / Block<T>.Width);
        (int block, int come, int gone) = way > 0 ? (0, 0, 0) : (blocks - 1, coming.At.Length - 1, going.At.Length - 1);
        for (; (uint)block < blocks; block += way)
        {
            for (; (uint)come < coming.At.Length && coming.At[come] is var entry && entry.Place / width == block; come += way)
            {
                ReadOnlySpan<double> state = coming.States[entry.Tile].AsSpan(entry.Number * rows);
                for (int row = 0; row < rows; row++)
                    carried.Set(row, entry.Place % width, state[row]);
            }
            visit(new Batch<T>(tile, selection, block * width));
            for (; (uint)gone < going.At.Length && going.At[gone] is var exit && exit.Place / width == block; gone += way)
            {
                Span<double> state = going.States[exit.Tile].AsSpan(exit.Number * rows);
                for (int row = 0; row < rows; row++)
                {
                    state[row] = carried.Get(row, exit.Place % width);
                    carried.Set(row, exit.Place % width, blank[row]);
                }
            }
        }
    }

    /// <summary>At this place of the selection, a line goes on in another tile: ahead if the side is 1, and behind if it is −1.</summary>
    private readonly record struct Crossing(int Place, int Tile, int Number, int Side);
}
