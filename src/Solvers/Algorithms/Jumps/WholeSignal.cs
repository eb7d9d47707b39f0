using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// A signal is one line. The tiles hand their values to one tile, which runs the <see cref="SignalSolver{T}"/> and
/// hands the result back. An offer is a list of runs without a gap, each with its place, length, weights and points.
/// The answer is the same list with the new points.
/// </summary>
internal static class WholeSignal
{
    private const int Header = 2;

    /// <summary>The root holds a voxel in a message, in an offer, and in the line or else the answer.</summary>
    private const int Copies = 3;

    public static void Declare<T>(BuildContext<T> build) where T : unmanaged, ILanes<T>
    {
        (Model model, StageGraph graph, int width) = (build.Problem.Model, build.Graph, build.Manifold.PointSize);
        JumpRule jumps = model.Regularizer.Jumps!;
        var solver = new SignalSolver<T>(build.Manifold, model.Data.Penalty, jumps);

        double[] Offer(Tile tile, Step _)
        {
            List<(int Place, int[] Slots)> runs = RunsOf(tile.Grid);
            (var offer, int at) = (new double[runs.Sum(run => Header + run.Slots.Length * (1 + width))], 0);
            foreach ((int place, int[] slots) in runs)
            {
                (offer[at], offer[at + 1]) = (place, slots.Length);
                var run = new Run(offer, at, width);
                tile[graph.Weight].Gather(slots).CopyTo(run.Weights);
                tile[graph.Image].Gather(slots).CopyTo(run.Points);
                at = run.Next;
            }

            return offer;
        }

        void SolveLine(List<Run> runs)
        {
            (int first, int length) = (runs[0].Place, runs.Sum(run => run.Length));
            var line = new Line(new double[length * width], new double[length], model.Alpha, jumps.Stiffness);
            foreach (Run run in runs)
            {
                run.Weights.CopyTo(line.Weights.AsSpan(run.Place - first));
                run.Points.CopyTo(line.Points.AsSpan((run.Place - first) * width));
            }

            double[] points = solver.Solve(line);
            foreach (Run run in runs)
                points.AsSpan((run.Place - first) * width, run.Points.Length).CopyTo(run.Points);
        }

        double[][] Solve(double[][] offers)
        {
            List<Run> joined = [];
            foreach (Run run in offers.SelectMany(offer => RunsIn(offer, width)))
            {
                if (joined is [.., var last] && last.Place + last.Length != run.Place)
                {
                    SolveLine(joined);
                    joined.Clear();
                    SpentBuffers.ReclaimIfDue();
                }

                joined.Add(run);
            }

            if (joined.Count > 0)
                SolveLine(joined);
            SpentBuffers.ReclaimIfDue();
            return offers;
        }

        void Take(Tile tile, double[] answer)
        {
            foreach ((Run run, (_, int[] slots)) in RunsIn(answer, width).Zip(RunsOf(tile.Grid)))
                tile[graph.Image].Scatter(slots, run.Points);
        }

        graph.GatherBytes = voxels => Copies * voxels * (1 + width) * sizeof(double) + solver.WorkingBytes(voxels);
        graph.AddGatherAndScatter(Routine.Iterate, [], Offer, Solve, Take);
    }

    private static List<(int Place, int[] Slots)> RunsOf(TileGrid grid)
    {
        (List<(int Place, int[] Slots)> runs, List<int> slots, int next) = ([], [], 0);
        void EndRun()
        {
            if (slots.Count > 0)
                runs.Add((next - slots.Count, [.. slots]));
            slots.Clear();
        }

        foreach (Int3 position in grid.Core)
        {
            if (grid.SlotOf(position) is var slot && grid.Owned[slot])
            {
                slots.Add(slot);
                next = position.X + position.Y + position.Z + 1;
            }
            else
            {
                EndRun();
            }
        }

        EndRun();
        return runs;
    }

    private static IEnumerable<Run> RunsIn(double[] offer, int width)
    {
        for (var run = new Run(offer, 0, width); run.At < offer.Length; run = run with { At = run.Next })
            yield return run;
    }

    private readonly record struct Run(double[] Offer, int At, int Width)
    {
        public int Place => (int)Offer[At];

        public int Length => (int)Offer[At + 1];

        public int Next => At + Header + Length * (1 + Width);

        public Span<double> Weights => Offer.AsSpan(At + Header, Length);

        public Span<double> Points => Offer.AsSpan(At + Header + Length, Length * Width);
    }
}
