using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>A signal is one line. The tiles hand their values to one, which runs the exact <see cref="LineProgram"/> and hands them back.</summary>
internal static class WholeSignal
{
    public static void Declare<T>(BuildContext<T> build) where T : unmanaged, ILanes<T>
    {
        (Model model, StageGraph graph, int width) = (build.Problem.Model, build.Graph, build.Manifold.PointSize);
        (PenaltySpec data, JumpRule jumps) = (model.Data.Penalty, model.Regularizer.Jumps!);
        IntervalErrors errors =
            build.Manifold.CurvedDirections == 0 && data == PenaltySpec.Quadratic && jumps.Link == PenaltySpec.Quadratic
                ? new FilteredErrors<T>(build.Manifold)
                : new IteratedErrors<T>(build.Manifold, data, jumps.Link);

        static int[] OwnSlots(Tile tile) => [.. Enumerable.Range(0, tile.Grid.Count).Where(slot => tile.Grid.Owned[slot])];

        static double Place(Int3 position) => position.X + position.Y + position.Z;

        // For each voxel: its place, its weight and its point.
        double[] Offer(Tile tile, Step _) => [.. OwnSlots(tile).SelectMany(slot =>
            (double[])
            [
                Place(tile.Grid.PositionOf(slot)), tile[graph.Weight][0, slot], .. tile[graph.Image].Gather([slot]),
            ])];

        double[][] Solve(double[][] offers)
        {
            double[][] voxels = [.. offers.SelectMany(offer => offer.Chunk(2 + width))];
            IEnumerable<Line> lines = voxels.Index()
                .GroupBy(entry => entry.Item[0] - entry.Index, entry => entry.Item)
                .Select(run => new Line([.. run.SelectMany(voxel => voxel[2..])], [.. run.Select(voxel => voxel[1])], model.Alpha, jumps.Stiffness));
            double[] points = [.. lines.SelectMany(line => LineProgram.Solve(line, errors).Points)];
            int done = 0;
            return Array.ConvertAll(offers, offer => points[done..(done += offer.Length / (2 + width) * width)]);
        }

        graph.AddGatherAndScatter(
            Routine.Iterate, [], Offer, Solve, (tile, points) => tile[graph.Image].Scatter(OwnSlots(tile), points));
    }
}
