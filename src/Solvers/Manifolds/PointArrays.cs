using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Manifolds;

/// <summary>A manifold's geometry on plain arrays, one point or tangent vector after another, for work outside the sweeps. For one thread.</summary>
internal abstract class PointArrays
{
    public static PointArrays Of(ManifoldSpec manifold) => VectorWidth.Best switch
    {
        512 => new InLanes<Lanes512>(manifold),
        256 => new InLanes<Lanes256>(manifold),
        _ => new InLanes<Lanes128>(manifold),
    };

    public abstract double[] Distances(double[] from, double[] to);

    public abstract double[] Between(double[] from, double[] to, double fraction);

    /// <summary>With a fraction of its own for each pair.</summary>
    public abstract double[] Between(double[] from, double[] to, double[] fractions);

    public abstract double[] Logs(double[] from, double[] to);

    /// <summary>On spheres, the part of a vector along its point is ignored.</summary>
    public abstract double[] Exp(double[] from, double[] tangents);

    /// <summary>For each group of <paramref name="taps"/> indices into the points, their mean with weights that sum to 1.</summary>
    public abstract double[] Means(double[] points, int taps, int[] indices, double[] weights);

    private sealed class InLanes<T> : PointArrays where T : unmanaged, ILanes<T>
    {
        private readonly Manifold<T> manifold;
        private readonly Geodesic<T> geodesic;
        private readonly Block<T> start, end, tangent;
        private (WeightedMean<T> Mean, Block<T>[] Points, Block<T> Weights)? averaging;

        public InLanes(ManifoldSpec spec)
        {
            manifold = spec.Create(new Workspace<T>());
            (geodesic, start, end, tangent) = (manifold.NewGeodesic(), manifold.NewPoints(), manifold.NewPoints(), manifold.NewTangents());
        }

        public override double[] Distances(double[] from, double[] to) => Map(from, to, end, geodesic.Length, () => geodesic.Connect(start, end));

        public override double[] Between(double[] from, double[] to, double fraction) => Map(from, to, end, end, () =>
        {
            geodesic.Connect(start, end);
            geodesic.PointAt(fraction, end);
        });

        public override double[] Between(double[] from, double[] to, double[] fractions)
        {
            int done = 0;
            return Map(from, to, end, end, () =>
            {
                tangent.Slice(0).Gather(fractions.AsSpan(done, Math.Min(Block.Width, fractions.Length - done)));
                done += Block.Width;
                geodesic.Connect(start, end);
                geodesic.PointAt(tangent.Slice(0), end);
            });
        }

        public override double[] Logs(double[] from, double[] to) => Map(from, to, end, tangent, () =>
        {
            geodesic.Connect(start, end);
            geodesic.Velocity(tangent);
        });

        public override double[] Exp(double[] from, double[] tangents) => Map(from, tangents, tangent, end, () =>
        {
            geodesic.Shoot(start, tangent);
            geodesic.PointAt(1, end);
        });

        public override double[] Means(double[] points, int taps, int[] indices, double[] weights)
        {
            if (averaging?.Points.Length != taps)
                averaging = (new WeightedMean<T>(manifold), manifold.Workspace.Blocks(taps, start.Rows), manifold.Workspace.Block(taps));
            ((WeightedMean<T> mean, Block<T>[] inputs, Block<T> factors), int width, int count) = (averaging.Value, start.Rows, indices.Length / taps);
            double[] means = new double[count * width], gathered = new double[Block.Width * width];
            for (int first = 0; first < count; first += Block.Width)
            {
                int lanes = Math.Min(Block.Width, count - first);
                for (int tap = 0; tap < taps; tap++)
                {
                    for (int lane = 0; lane < lanes; lane++)
                        Array.Copy(points, indices[(first + lane) * taps + tap] * width, gathered, lane * width, width);
                    inputs[tap].Gather(gathered.AsSpan(0, lanes * width));
                }

                factors.Gather(weights.AsSpan(first * taps, lanes * taps));
                mean.Find(inputs, factors, end);
                end.Scatter(means.AsSpan(first * width, lanes * width));
            }

            GC.KeepAlive(manifold);
            return means;
        }

        private double[] Map(double[] from, double[] arguments, Block<T> argument, Block<T> answer, Action compute)
        {
            int count = from.Length / start.Rows;
            var answers = new double[count * answer.Rows];
            for (int first = 0; first < count; first += Block.Width)
            {
                int lanes = Math.Min(Block.Width, count - first);
                start.Gather(from.AsSpan(first * start.Rows, lanes * start.Rows));
                argument.Gather(arguments.AsSpan(first * argument.Rows, lanes * argument.Rows));
                compute();
                answer.Scatter(answers.AsSpan(first * answer.Rows, lanes * answer.Rows));
            }

            GC.KeepAlive(manifold);
            return answers;
        }
    }
}
