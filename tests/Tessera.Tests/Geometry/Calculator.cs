using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Tests.Support;

namespace Tessera.Tests.Geometry;

/// <summary>A manifold's kernels at one vector width, on single points. Each call uses another lane, with the origin in the rest.</summary>
internal abstract class Calculator
{
    public static int[] Widths { get; } = [128, 256, 512];

    public static Calculator For(ManifoldSpec spec, int bits) => bits switch
    {
        128 => new Lanes<Lanes128>(spec),
        256 => new Lanes<Lanes256>(spec),
        _ => new Lanes<Lanes512>(spec),
    };

    public abstract double Distance(double[] x, double[] y);

    public abstract double[] Between(double[] x, double[] y, double t);

    public abstract double[] Log(double[] x, double[] y);

    public abstract double[] Exp(double[] x, double[] v);

    public abstract double[] Reflect(double[] centre, double[] x);

    /// <summary>Parallel transport of v from x to y or, backwards, from y to x.</summary>
    public abstract double[] Carry(double[] x, double[] y, double[] v, bool backwards = false);

    public abstract double[] Mean(double[][] points);

    private sealed class Lanes<T> : Calculator where T : unmanaged, ILanes<T>
    {
        private readonly Manifold<T> manifold;
        private readonly Geodesic<T> geodesic;
        private readonly Block<T> first, second, tangent;
        private int lane;

        public Lanes(ManifoldSpec spec)
        {
            manifold = spec.Create(new Workspace<T>());
            geodesic = manifold.NewGeodesic();
            (first, second, tangent) = (manifold.NewPoints(), manifold.NewPoints(), manifold.NewTangents());
        }

        public override double Distance(double[] x, double[] y) => Connect(x, y).Length.Lane(lane)[0];

        public override double[] Between(double[] x, double[] y, double t)
        {
            Connect(x, y).PointAt(t, first);
            return first.Lane(lane);
        }

        public override double[] Log(double[] x, double[] y)
        {
            Connect(x, y).Velocity(tangent);
            return tangent.Lane(lane);
        }

        public override double[] Exp(double[] x, double[] v)
        {
            geodesic.Shoot(Point(first, x), Tangent(v));
            geodesic.PointAt(1, first);
            return first.Lane(lane);
        }

        public override double[] Reflect(double[] centre, double[] x)
        {
            manifold.Reflect(Point(first, centre), Point(second, x));
            return second.Lane(lane);
        }

        public override double[] Carry(double[] x, double[] y, double[] v, bool backwards = false)
        {
            Connect(x, y).PrepareTransport(second);
            if (backwards)
                geodesic.CarryToStart(Tangent(v));
            else
                geodesic.CarryToEnd(Tangent(v));
            return tangent.Lane(lane);
        }

        public override double[] Mean(double[][] points)
        {
            new KarcherMean<T>(manifold).Refine(Point(first, points[0]), [.. points.Select(point => Point(manifold.NewPoints(), point))]);
            return first.Lane(lane);
        }

        private Geodesic<T> Connect(double[] x, double[] y)
        {
            lane = (lane + 1) % Block.Width;
            geodesic.Connect(Point(first, x), Point(second, y));
            return geodesic;
        }

        private Block<T> Point(Block<T> block, double[] values) => Place(block, values, manifold.Origin);

        private Block<T> Tangent(double[] values) => Place(tangent, values, new double[values.Length]);

        private Block<T> Place(Block<T> block, double[] values, IReadOnlyList<double> elsewhere)
        {
            for (int row = 0; row < block.Rows; row++)
            {
                block.Row(row).Fill(elsewhere[row]);
                block.Row(row)[lane] = values[row];
            }
            return block;
        }
    }
}
