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

    public abstract double[] Logs(double[] from, double[] to);

    /// <summary>On spheres, the part of a vector along its point is ignored.</summary>
    public abstract double[] Exp(double[] from, double[] tangents);

    private sealed class InLanes<T> : PointArrays where T : unmanaged, ILanes<T>
    {
        private readonly Workspace<T> workspace = new();
        private readonly Geodesic<T> geodesic;
        private readonly Block<T> start, end, tangent;

        public InLanes(ManifoldSpec spec)
        {
            Manifold<T> manifold = spec.Create(workspace);
            (geodesic, start, end, tangent) = (manifold.NewGeodesic(), manifold.NewPoints(), manifold.NewPoints(), manifold.NewTangents());
        }

        public override double[] Distances(double[] from, double[] to) => Map(from, to, end, geodesic.Length, () => geodesic.Connect(start, end));

        public override double[] Between(double[] from, double[] to, double fraction) => Map(from, to, end, end, () =>
        {
            geodesic.Connect(start, end);
            geodesic.PointAt(fraction, end);
        });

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

            GC.KeepAlive(workspace);
            return answers;
        }
    }
}
