using MathNet.Numerics.Distributions;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

/// <summary>Potts and Mumford–Shah on signals whose intervals are long.</summary>
public sealed class LongSignalTests
{
    private const double Noise = 0.2, Constant = double.PositiveInfinity;

    [Theory]
    [InlineData("euclidean 1", Constant), InlineData("euclidean 3", Constant), InlineData("circle", Constant)]
    [InlineData("euclidean 1", 10), InlineData("euclidean 3", 3000), InlineData("circle", 300)]
    public void PruningKeepsTheMinimiserOfThePlainProgram(string name, double stiffness)
    {
        Manifold<Lanes256> manifold = Create(name);
        var errors = new FilteredErrors<Lanes256>(manifold);
        for (int seed = 0; seed < 8; seed++)
        {
            Line line = Steps(manifold, 1500, jumps: seed % 4, seed, price: 0.15 + 0.12 * seed, stiffness);
            Assert.Equal(LineProgram.Partition(line, errors, prunes: false), LineProgram.Partition(line, errors));
        }
    }

    [Theory]
    [InlineData("euclidean 1", Constant, 1), InlineData("euclidean 3", Constant, 1), InlineData("circle", Constant, 1)]
    [InlineData("euclidean 1", 10, 1), InlineData("euclidean 1", Constant, 0)]
    public void WithoutJumpsAPointUpdatesFewStarts(string name, double stiffness, double price)
    {
        const int length = 30_000;
        Manifold<Lanes256> manifold = Create(name);
        var errors = new FilteredErrors<Lanes256>(manifold);
        Line line = Steps(manifold, length, jumps: 0, seed: 1, price, stiffness, noise: price * Noise);
        Files.AssertClose(new double[line.Points.Length], LineProgram.Solve(line, errors).Points, 2 * Noise * price);
        Assert.InRange(errors.Updates, length, 100 * length);
    }

    [Theory]
    [InlineData("sphere 3", 2, 1), InlineData("spd 3", 2, 1), InlineData("euclidean 1", 1, 5)]
    [InlineData("circle", 1, 5), InlineData("sphere 3", 1, 5), InlineData("spd 3", 1, 5)]
    public void WithoutJumpsTheSearchMeasuresFewDistances(string name, int exponent, double price)
    {
        const int length = 10_000;
        Manifold<Lanes256> manifold = Create(name);
        var search = new LevelSearch<Lanes256>(manifold, new(exponent));
        Line line = Steps(manifold, length, jumps: 0, seed: 1, price, Constant);
        Segment only = Assert.Single(search.Partition(line));
        Files.AssertClose(manifold.Origin, search.Fit(line, [only])[..manifold.PointSize], 0.015);
        Assert.InRange(search.Distances, length, 500 * length);
    }

    [Theory]
    [InlineData("sphere 3", 2, 0.3, 120), InlineData("spd 3", 2, 0.5, 80), InlineData("euclidean 1", 1, 0.8, 40)]
    public void TheSearchFindsTheMinimumOfTheExactProgram(string name, int exponent, double price, int length)
    {
        Manifold<Lanes256> manifold = Create(name);
        var search = new LevelSearch<Lanes256>(manifold, new(exponent));
        var errors = new IteratedErrors<Lanes256>(manifold, new(exponent), PenaltySpec.Quadratic);
        for (int seed = 0; seed < 3; seed++)
        {
            Line line = Steps(manifold, length, jumps: 3, seed, price, Constant);
            double exact = Energy(name, line, exponent, LineProgram.Solve(line, errors).Points);
            Assert.Equal(1, Energy(name, line, exponent, search.Fit(line, search.Partition(line))) / exact, 1e-6);
        }
    }

    [Theory, InlineData("euclidean 1", 2, 1), InlineData("sphere 3", 2, 1), InlineData("circle", 1, 5)]
    public async Task LongSegmentsComeBackAlikeOnAnyTiling(string name, int exponent, double price)
    {
        const int length = 6000;
        Manifold<Lanes256> manifold = Create(name);
        double[][] points = [.. Steps(manifold, length, 2, seed: 2, 0, Constant).Points.Chunk(manifold.PointSize)];
        var setup = new Setup(MemoryImage.Of(new Int3(length, 1, 1), p => points[p.X]), price)
        {
            Manifold = Space.All[name].Spec,
            Model = new Model(new DistanceData(new(exponent)), new Potts(0)),
        };
        Solved whole = await (setup with { Tile = new Int3(length, 1, 1) }).RunAsync();
        Assert.Equal(3, whole.Image.Points.DistinctBy(point => point[^1]).Count());
        setup = setup with { Tile = new Int3(701, 1, 1), Threads = 2, VectorBits = 128 };
        whole.AssertSameBits(await setup.RunAsync());
    }

    [Fact]
    public void ALongChainOnASphereIsCloseToTheGaussNewtonFit()
    {
        const int length = 4200;
        Manifold<Lanes256> manifold = Create("sphere 3");
        Line line = Steps(manifold, length, jumps: 0, seed: 1, price: 2, stiffness: 10);
        var exact = new double[line.Points.Length];
        new IteratedErrors<Lanes256>(manifold, new(2), new(2)).Fit(line, 0, length - 1, exact);
        var solver = new SignalSolver<Lanes256>(manifold, new(2), new MumfordShah(line.Price).Jumps);
        Files.AssertClose(exact, solver.Solve(line), 0.01);
    }

    private static Manifold<Lanes256> Create(string name) => Space.All[name].Spec.Create(new Workspace<Lanes256>());

    private static double Energy(string name, Line line, int exponent, double[] result)
    {
        ManifoldSpec spec = Space.All[name].Spec;
        double[][] levels = [.. result.Chunk(spec.Coordinates)];
        return line.Price * levels.Zip(levels.Skip(1)).Count(pair => !pair.First.SequenceEqual(pair.Second))
            + PointArrays.Of(spec).Distances(line.Points, result)
                .Select((distance, i) => line.Weights[i] * Math.Pow(distance, exponent) / exponent).Sum();
    }

    /// <summary>Noise around levels that start at the origin, and whose jumps are of the size of the noise.</summary>
    private static Line Steps(
        Manifold<Lanes256> manifold,
        int length,
        int jumps,
        int seed,
        double price,
        double stiffness,
        double noise = Noise)
    {
        var (random, points) = (new Random(seed), new double[length * manifold.PointSize]);
        HashSet<int> places = [.. Enumerable.Range(0, jumps).Select(_ => random.Next(length))];
        Block<Lanes256> origin = manifold.NewPoints(), point = manifold.NewPoints(), tangent = manifold.NewTangents();
        Geodesic<Lanes256> geodesic = manifold.NewGeodesic();
        origin.Gather([.. manifold.Origin]);
        var level = new double[manifold.TangentSize];
        for (int i = 0; i < length; i++)
        {
            for (int row = 0; row < level.Length; row++)
            {
                level[row] += places.Contains(i) ? Normal.Sample(random, 0, 1.5 * noise) : 0;
                tangent.Set(row, i % Block.Width, Normal.Sample(random, level[row], noise));
            }

            if (i % Block.Width < Block.Width - 1 && i < length - 1)
                continue;
            manifold.Project(origin, tangent);
            geodesic.Shoot(origin, tangent);
            geodesic.PointAt(1, point);
            int first = i - i % Block.Width;
            point.Scatter(points.AsSpan(first * manifold.PointSize, (i + 1 - first) * manifold.PointSize));
        }

        double[] weights = [.. Enumerable.Range(0, length).Select(_ => 0.5 + random.NextDouble())];
        return new Line(points, weights, price, stiffness);
    }
}
