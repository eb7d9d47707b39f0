using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// A descent for the Potts problem on a signal with long segments, under any penalty on any manifold. Each pass
/// proposes levels, finds the best signal that takes only those by the algorithm of Viterbi, and centres its segments.
/// The levels are those of the present segments, of the unions of neighbours, and of the parts into which the exact
/// program cuts each segment in its tangent space. The energy never rises, and a pass takes about linear time.
/// </summary>
internal sealed class LevelSearch<T>(Manifold<T> manifold, PenaltySpec shape) where T : unmanaged, ILanes<T>
{
    private const int MostPasses = 50, MostUnited = 3;

    /// <summary>A gain of less than this share of a jump's price ends the search, or the centring of a level.</summary>
    private const double LeastGain = 1e-5;

    /// <summary>The scores only estimate what a jump gains, so they propose jumps at this share of the price.</summary>
    private const double Discount = 0.5;

    private readonly SegmentCentres<T> centres = new(manifold, shape);
    private readonly FilteredErrors<T> flat = new(new EuclideanSpec(manifold.TangentSize).Create(manifold.Workspace));
    private readonly int width = manifold.PointSize;

    /// <summary>The number of distances that have been measured, on the manifold and in tangent spaces.</summary>
    public long Distances => centres.Blocks * Block.Width + flat.Updates;

    /// <summary>Returns the segments in their order.</summary>
    public Segment[] Partition(Line line)
    {
        Dictionary<(int Start, int End), Segment> known = [];
        Dictionary<(int Start, int End), Segment[]> parts = [];
        Segment Centred(int start, int end, double[] guess) =>
            known.GetValueOrDefault((start, end))
            ?? (known[(start, end)] = centres.Centre(line, start, end, guess, LeastGain * line.Price));
        Segment[] PartsOf(Segment whole) =>
            parts.GetValueOrDefault((whole.Start, whole.End))
            ?? [.. Cuts(line, whole).Select(part => Centred(part.Start, part.End, whole.Level))];
        double Energy(Segment[] all) => all.Sum(segment => segment.Error + line.Price);

        Segment[] segments = [Centred(0, line.Weights.Length, line.Points[..width])];
        for (int pass = 0; pass < MostPasses; pass++)
        {
            parts = segments.ToDictionary(segment => (segment.Start, segment.End), PartsOf);
            IEnumerable<Segment> unions =
                from first in Enumerable.Range(0, segments.Length)
                from count in Enumerable.Range(1, Math.Min(MostUnited, segments.Length - first))
                let some = segments[first..(first + count)]
                select Centred(some[0].Start, some[^1].End, some.MaxBy(segment => segment.Length)!.Level);
            known = unions.Concat(parts.Values.SelectMany(all => all))
                .DistinctBy(level => (level.Start, level.End)).ToDictionary(level => (level.Start, level.End));
            Segment[] next = [.. BestPath(line, known.Values).Select(run => Centred(run.Start, run.End, run.Level))];
            if (Energy(next) >= Energy(segments) - LeastGain * line.Price)
                break;
            segments = next;
        }

        return segments;
    }

    /// <summary>Centres the segments as closely as rounding allows, and returns the signal that they make.</summary>
    public double[] Fit(Line line, Segment[] segments)
    {
        var points = new double[line.Points.Length];
        foreach (Segment segment in segments)
        {
            double[] level = centres.Centre(line, segment.Start, segment.End, segment.Level, tolerance: 0).Level;
            for (int i = segment.Start; i < segment.End; i++)
                level.CopyTo(points, i * width);
        }

        return points;
    }

    private IEnumerable<(int Start, int End)> Cuts(Line line, Segment segment)
    {
        foreach (bool scores in (bool[])[true, false])
        {
            SpentBuffers.ReclaimIfDue();
            double price = scores ? Discount * line.Price : line.Price;
            int[] starts = LineProgram.Partition(centres.Linearise(line, segment, scores, price), flat);
            foreach ((int start, int end) in LineProgram.Intervals(starts))
                yield return (segment.Start + start, segment.Start + end);
        }
    }

    /// <summary>A level is on offer in its own segment, and for half that length before and after it.</summary>
    [MethodImpl(Jit.Kernel)]
    private List<(int Start, int End, double[] Level)> BestPath(Line line, IEnumerable<Segment> levels)
    {
        static int From(Segment level) => level.Start - level.Length / 2 - 1;
        SpentBuffers.ReclaimIfDue();
        Segment[] all = [.. levels.OrderBy(From).ThenBy(level => level.End).ThenBy(level => level.Start)];
        (var starts, var chosen) = (new int[line.Weights.Length], new int[line.Weights.Length]);
        (List<(int Level, int Start, double Cost)> offered, double[] costs, double afterJump) = ([], [], 0);
        for (int first = 0, next = 0; first < starts.Length; first += Block.Width)
        {
            offered.RemoveAll(offer => all[offer.Level].End + all[offer.Level].Length / 2 < first);
            for (; next < all.Length && From(all[next]) < first + Block.Width; next++)
                offered.Add((next, first, double.PositiveInfinity));
            if (costs.Length < offered.Count * Block.Width)
                costs = new double[2 * offered.Count * Block.Width];
            centres.Load(line, first, starts.Length);
            for (int k = 0; k < offered.Count; k++)
                centres.Costs(all[offered[k].Level].Level).CopyTo(costs.AsSpan(k * Block.Width));

            for (int i = first; i < Math.Min(starts.Length, first + Block.Width); i++)
            {
                double least = double.PositiveInfinity;
                for (int k = 0; k < offered.Count; k++)
                {
                    (int level, int start, double cost) = offered[k];
                    (start, cost) = cost <= afterJump ? (start, cost) : (i, afterJump);
                    offered[k] = (level, start, cost += costs[k * Block.Width + i - first]);
                    if (cost < least || k == 0)
                        (least, starts[i], chosen[i]) = (cost, start, level);
                }

                afterJump = least + line.Price;
            }
        }

        return [.. LineProgram.Intervals(starts).Reverse()
            .Select(run => (run.Start, run.End, all[chosen[run.End - 1]].Level))];
    }
}
