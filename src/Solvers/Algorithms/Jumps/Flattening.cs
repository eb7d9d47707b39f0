using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The directions of a Potts splitting agree only nearly. So at the end, the voxels that the last lines along the axes have joined form
/// segments, and each becomes exactly constant, at the centre of its data.
/// Those that several tiles share are gathered at one tile, which joins and centres them.
/// </summary>
internal sealed class Flattening<T> where T : unmanaged, ILanes<T>
{
    private readonly Problem problem;
    private readonly StageGraph graph;

    /// <summary>Bit k is set where a voxel is joined to the one behind it along axis k.</summary>
    private readonly Field joins;

    /// <summary>The place in the image of its segment's first voxel; and that segment's number in the tile, or its complement if it is shared.</summary>
    private readonly Field roots, numbers;
    private readonly Field marks;
    private readonly Sites voxels;
    private readonly int[] axes;
    private readonly Penalty<T> data;
    private readonly Manifold<T> manifold;
    private readonly Geodesic<T> geodesic;
    private readonly Block<T> point, other, tangent, weight, distance, factor;

    /// <summary>It takes over the lines' fields once they are done.</summary>
    public Flattening(BuildContext<T> build, LineFields lines)
    {
        (problem, manifold, _, graph) = build;
        (joins, roots, numbers, marks) = (graph.Declare([0]), lines.Weight, lines.Slack, lines.Marks);
        axes = [.. Enumerable.Range(0, 3).Where(axis => problem.GridSize[axis] > 1)];
        Workspace<T> space = manifold.Workspace;
        voxels = graph.Declare(Stencil.Voxels() with { InRuns = true });
        geodesic = manifold.NewGeodesic();
        data = problem.Model.Data.Penalty.Create(space);
        (point, other, tangent) = (manifold.NewPoints(), manifold.NewPoints(), manifold.NewTangents());
        (weight, distance, factor) = (space.Block(), space.Block(), space.Block());
        Sites rim = graph.Declare(new Surroundings(problem.GridSize.UsedAxes()));
        graph.AddStage(Routine.Unite, [], FindRoots);
        graph.AddGatherAndScatter(
            Routine.Unite, [new(roots, rim), new(joins, rim)], (tile, _) => Bridges(tile), JoinAcrossTiles, Spread);
        graph.AddGatherAndScatter(
            Routine.Centre, [], SumPulls, AddUp, (tile, sums) => Move(tile, sums, isShared: true));
    }

    /// <summary>A bridge is the roots on both its sides, and the point of the first. Its answer is the final root, and that one's point.</summary>
    private int BridgeSize => 2 + manifold.PointSize;

    /// <summary>A segment's sums are those of the pulls, and then of their stiffness.</summary>
    private int SumsEach => manifold.TangentSize + 1;

    /// <summary>After the lines of a direction.</summary>
    public void NoteJoins(Int3 offset)
    {
        if (Array.FindIndex(axes, axis => offset == Int3.Unit(axis)) is not (>= 0 and var index))
            return;
        graph.AddStage(Routine.Iterate, [], (tile, step) =>
        {
            if (step.Iteration < DynamicProgram.Sweeps(problem))
                return;
            foreach (Batch<T> batch in tile.Batches<T>(voxels))
            {
                batch.Load(joins, weight);
                batch.Load(marks, factor);
                factor.SubtractFrom(1);
                weight.Add(factor, 1 << axes[index]);
                batch.Store(joins, weight);
            }
        });
    }

    private static double[][] AddUp((long Key, BinnedSum Sum)[][] offers)
    {
        var totals = offers.SelectMany(offer => offer).AggregateBy(part => part.Key, default(BinnedSum), (sum, part) => sum + part.Sum).ToDictionary();
        return Array.ConvertAll(offers, offer => Array.ConvertAll(offer, part => totals[part.Key].Value));
    }

    private double PlaceOf(Int3 p) => ((double)p.X * problem.GridSize.Y + p.Y) * problem.GridSize.Z + p.Z;

    /// <summary>Within the tile. Each voxel gets its root's point.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FindRoots(Tile tile, Step _)
    {
        (TileGrid grid, Planes joined, Planes root, Planes image) =
            (tile.Grid, tile[joins], tile[roots], tile[graph.Image]);
        var segments = new Segments(grid.Count + 1);
        foreach (Int3 position in grid.Core)
        {
            foreach (int axis in axes)
            {
                (int slot, int behind) = (grid.SlotOf(position), grid.SlotOf(position - Int3.Unit(axis)));
                if (((int)joined[0, slot] >> axis & 1) == 1 && grid.Owned[behind])
                    segments.Join(slot, behind);
            }
        }

        foreach (Int3 position in grid.Core)
        {
            if (grid.SlotOf(position) is var slot && slot == grid.Absent)
                continue;
            int first = segments[slot];
            root[0, slot] = first == slot ? PlaceOf(position) : root[0, first];
            for (int row = 0; row < image.Rows; row++)
                image[row, slot] = image[row, first];
        }
    }

    private double[] Bridges(Tile tile)
    {
        (TileGrid grid, Dictionary<(double Own, double Other), int> found) = (tile.Grid, []);
        foreach ((int axis, int side) in axes.SelectMany(axis => new[] { (axis, -1), (axis, 1) }))
        {
            foreach (Int3 position in grid.Core.RowStarts(axis).Shift(Math.Max(0, side) * (grid.Core.Size[axis] - 1) * Int3.Unit(axis)))
            {
                (int own, int beyond) = (grid.SlotOf(position), grid.SlotOf(position + side * Int3.Unit(axis)));
                if (((int)tile[joins][0, side > 0 ? beyond : own] >> axis & 1) == 1)
                    found.TryAdd((tile[roots][0, own], tile[roots][0, beyond]), own);
            }
        }

        return [.. found.SelectMany(bridge =>
            (double[])[bridge.Key.Own, bridge.Key.Other, .. tile[graph.Image].Gather([bridge.Value])])];
    }

    private double[][] JoinAcrossTiles(double[][] offers)
    {
        double[][] bridges = [.. offers.SelectMany(offer => offer.Chunk(BridgeSize))], parts = [.. bridges.DistinctBy(one => one[0]).OrderBy(one => one[0])];
        var numberOf = parts.Index().ToDictionary(part => part.Item[0], part => part.Index);
        var segments = new Segments(parts.Length);
        Array.ForEach(bridges, bridge => segments.Join(numberOf[bridge[0]], numberOf[bridge[1]]));
        double[] Answer(double own) => parts[segments[numberOf[own]]] is var first ? [own, first[0], .. first.AsSpan(2)] : [];
        return Array.ConvertAll(offers, offer => offer.Chunk(BridgeSize).Select(bridge => bridge[0]).Distinct().SelectMany(Answer).ToArray());
    }

    [MethodImpl(Jit.Kernel)]
    private void Spread(Tile tile, double[] answers)
    {
        (var shared, Planes root, Planes number) = (answers.Chunk(BridgeSize).ToDictionary(answer => answer[0]), tile[roots], tile[numbers]);
        Dictionary<double, int> ofShared = [], ofOwn = [];
        for (int slot = 0; slot < tile.Grid.Count; slot++)
        {
            if (!tile.Grid.Owned[slot])
                continue;
            if (shared.TryGetValue(root[0, slot], out double[]? answer))
            {
                root[0, slot] = answer[1];
                tile[graph.Image].Scatter([slot], answer.AsSpan(2));
            }

            Dictionary<double, int> known = answer is null ? ofOwn : ofShared;
            known.TryAdd(root[0, slot], known.Count);
            number[0, slot] = answer is null ? known[root[0, slot]] : ~known[root[0, slot]];
        }
    }

    /// <summary>A step of Karcher or Weiszfeld. The tile's own segments take it at once, and the sums of the others are offered.</summary>
    [MethodImpl(Jit.Kernel)]
    private (long Key, BinnedSum Sum)[] SumPulls(Tile tile, Step step)
    {
        (Planes number, Planes root, int each) = (tile[numbers], tile[roots], SumsEach);
        (int lowest, int highest) = (0, -1);
        for (int slot = 0; slot < tile.Grid.Count; slot++)
            (lowest, highest) = tile.Grid.Owned[slot] ? (Math.Min(lowest, (int)number[0, slot]), Math.Max(highest, (int)number[0, slot])) : (lowest, highest);
        (var own, var shared, var places) = (new BinnedSum[(highest + 1) * each], new BinnedSum[-lowest * each], new long[-lowest]);
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            Pull(batch, step);
            for (int lane = 0; lane < Block<T>.Width; lane++)
            {
                if (batch.SlotOf(0, lane) is var slot && slot == tile.Grid.Absent)
                    continue;
                int segment = (int)number[0, slot];
                Span<BinnedSum> sums = segment >= 0 ? own.AsSpan(segment * each, each) : shared.AsSpan(~segment * each, each);
                for (int row = 0; row < each; row++)
                    sums[row] += BinnedSum.Of(row < each - 1 ? tangent.Get(row, lane) : weight.Get(0, lane));
                if (segment < 0)
                    places[~segment] = (long)root[0, slot];
            }
        }

        Move(tile, Array.ConvertAll(own, sum => sum.Value), isShared: false);
        return [.. shared.Select((sum, i) => (places[i / each] * each + i % each, sum))];
    }

    /// <summary>Leaves each voxel's pull in the tangents, and its stiffness in the weights.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Pull(Batch<T> batch, Step step)
    {
        batch.Load(graph.Image, point);
        batch.Load(graph.Data, other);
        batch.Load(graph.Weight, weight);
        geodesic.Connect(point, other);
        geodesic.Velocity(tangent);
        data.Touch(geodesic.Length, 1e-9 * step.Roughness, distance, factor);
        weight.Scale(factor);
        tangent.Scale(weight);
        for (int b = 0; b < Block<T>.Bundles; b++)
            weight[b] *= T.Max(problem.Model.Data.Penalty.Steepening, distance[b] * manifold.Hyperbolicity);
    }

    [MethodImpl(Jit.Kernel)]
    private void Move(Tile tile, double[] sums, bool isShared)
    {
        if (sums.Length == 0)
            return;
        (Planes number, int each) = (tile[numbers], SumsEach);
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            tangent.Fill(0);
            for (int lane = 0; lane < Block<T>.Width; lane++)
            {
                int slot = batch.SlotOf(0, lane), segment = isShared ? ~(int)number[0, slot] : (int)number[0, slot];
                for (int row = 0; row < each - 1 && segment >= 0 && slot != tile.Grid.Absent; row++)
                    tangent.Set(row, lane, sums[segment * each + row] / (sums[segment * each + each - 1] + Elementary.Tiny));
            }

            batch.Load(graph.Image, point);
            geodesic.Shoot(point, tangent);
            geodesic.PointAt(1, point);
            batch.Store(graph.Image, point);
        }
    }
}
