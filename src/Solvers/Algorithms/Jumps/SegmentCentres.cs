using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>A constant part of a signal, with its value and its error. Its end is exclusive.</summary>
internal sealed record Segment(int Start, int End, double[] Level, double Error)
{
    public int Length => End - Start;
}

/// <summary>Compares one level with many points of a signal, with one point in each lane.</summary>
internal sealed class SegmentCentres<T>(Manifold<T> manifold, PenaltySpec shape) where T : unmanaged, ILanes<T>
{
    private const int MostSteps = 2000;

    private readonly Geodesic<T> geodesic = manifold.NewGeodesic();
    private readonly Penalty<T> penalty = shape.Create(manifold.Workspace);
    private readonly Block<T> level = manifold.NewPoints(), data = manifold.NewPoints();
    private readonly Block<T> log = manifold.NewTangents(), force = manifold.NewTangents();
    private readonly Block<T> weight = manifold.Workspace.Block(), cost = manifold.Workspace.Block();
    private readonly Block<T> touched = manifold.Workspace.Block(), factor = manifold.Workspace.Block();
    private readonly Block<T> energy = manifold.Workspace.Block(), stiffness = manifold.Workspace.Block();
    private readonly Block<T> spread = manifold.Workspace.Block(), pull = manifold.Workspace.Block();
    private readonly Block<T> mass = manifold.Workspace.Block();
    private readonly int width = manifold.PointSize;

    /// <summary>The number of blocks of distances that have been measured.</summary>
    public long Blocks { get; private set; }

    /// <summary>Loads a block of points from the first on. Lanes at the end and beyond it get no weight.</summary>
    public void Load(Line line, int first, int end)
    {
        int count = Math.Min(Block.Width, end - first);
        data.Gather(line.Points.AsSpan(first * width, count * width));
        line.Weights.AsSpan(first, count).CopyTo(weight.Row(0));
        weight.Row(0)[count..].Clear();
    }

    /// <summary>Returns weight·φ(d) from the level to each loaded point.</summary>
    public ReadOnlySpan<double> Costs(double[] point)
    {
        Depart(point);
        Measure();
        return cost.Row(0);
    }

    /// <summary>Takes steps of Karcher or Weiszfeld from a guess, until one gains at most the tolerance.</summary>
    public Segment Centre(Line line, int start, int end, double[] guess, double tolerance)
    {
        Depart(guess);
        Sum(line, start, end, floor: 1);

        // The floor on distances lets a level leave a data point. It shrinks as in IteratedErrors.
        (double before, double scale) = (Total(energy), Total(spread) / (Total(mass) + Elementary.Tiny));
        var best = new Segment(start, end, guess, before);
        double floor = scale / (end - start) + 1e-100;
        if (shape != PenaltySpec.Quadratic)
            Sum(line, start, end, floor);
        for (int step = 0; step < MostSteps; step++)
        {
            double[] point = Advance();
            Depart(point);
            floor = Math.Max(floor / 2, scale * 1e-9 + 1e-100);
            Sum(line, start, end, floor);
            double after = Total(energy);
            if (after <= best.Error)
                best = new Segment(start, end, point, after);
            if (Math.Abs(before - after) <= Math.Max(tolerance, 1e-13 * after))
                break;
            before = after;
        }

        return best;
    }

    /// <summary>
    /// Returns a quadratic Potts problem in the tangent space at a segment's level. Its price is divided by
    /// h = Σ weight·φ′(d) / Σ weight·d. Its points are the logarithms, or else the scores, which have their directions
    /// and the length φ′(d)/h. Logarithms show short and high jumps, and scores show long and low ones.
    /// </summary>
    public Line Linearise(Line line, Segment segment, bool scores, double price)
    {
        Depart(segment.Level);
        Sum(line, segment.Start, segment.End, floor: 1e-100);
        (double h, int rows) = ((Total(pull) + Elementary.Tiny) / (Total(spread) + Elementary.Tiny), log.Rows);
        (var points, double[] weights) = (new double[segment.Length * rows], line.Weights[segment.Start..segment.End]);
        for (int first = 0; first < segment.Length; first += Block.Width)
        {
            Load(line, segment.Start + first, segment.End);
            Measure();
            geodesic.Velocity(log);
            if (scores)
            {
                penalty.Touch(geodesic.Length, 1e-100, touched, factor);
                log.Scale(factor);
                log.Scale(1 / h);
            }

            log.Scatter(points.AsSpan(first * rows, Math.Min(Block.Width, segment.Length - first) * rows));
        }

        return new Line(points, weights, price / h, double.PositiveInfinity);
    }

    /// <summary>Adds the lanes in their order, so that the sum is the same for each vector width.</summary>
    private static double Total(Block<T> sums)
    {
        double total = 0;
        foreach (double sum in sums.Row(0))
            total += sum;
        return total;
    }

    private void Depart(double[] point)
    {
        for (int row = 0; row < width; row++)
            level.Slice(row).Fill(point[row]);
        geodesic.Depart(level);
    }

    private void Measure()
    {
        geodesic.Connect(data);
        penalty.Evaluate(geodesic.Length, cost);
        cost.Scale(weight);
        Blocks++;
    }

    [MethodImpl(Jit.Kernel)]
    private void Sum(Line line, int start, int end, double floor)
    {
        foreach (Block<T> sums in (ReadOnlySpan<Block<T>>)[energy, stiffness, spread, pull, mass, force])
            sums.Fill(0);
        for (int first = start; first < end; first += Block.Width)
        {
            Load(line, first, end);
            Measure();
            geodesic.Velocity(log);
            penalty.Touch(geodesic.Length, floor, touched, factor);
            factor.Scale(weight);
            force.Add(log, factor);
            energy.Add(cost);
            mass.Add(weight);
            spread.Add(geodesic.Length, weight);
            pull.Add(geodesic.Length, factor);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                T steepening = T.Max(shape.Steepening, geodesic.Length[b] * manifold.Hyperbolicity);
                stiffness[b] = T.Fma(factor[b], steepening, stiffness[b]);
            }
        }
    }

    private double[] Advance()
    {
        for (int row = 0; row < log.Rows; row++)
            log.Slice(row).Fill(Total(force.Slice(row)) / (Total(stiffness) + Elementary.Tiny));
        geodesic.Shoot(log);
        geodesic.PointAt(1, level);
        var point = new double[width];
        level.Scatter(point);
        return point;
    }
}
