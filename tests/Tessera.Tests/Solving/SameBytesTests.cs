using CsCheck;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Geometry;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class SameBytesTests
{
    public static TheoryData<int> Solvers => [.. Enumerable.Range(0, Setup.Denoisers.Length)];

    internal static Gen<Int3> Sizes(int most) => Gen.Select(Gen.Int[1, most], Gen.Int[1, most], Gen.Int[1, most], (x, y, z) => new Int3(x, y, z));

    [Theory]
    [MemberData(nameof(Solvers))]
    public async Task TilesThreadsAndVectorWidthChangeNothing(int solver)
    {
        var cases = Gen.Select(Sizes(9), Sizes(6), Gen.Int[1, 4], Gen.Int[0, 2].Select(i => Calculator.Widths[i]), Gen.Int);
        foreach (var (size, tile, threads, bits, seed) in cases.Seeded(25))
        {
            var input = MemoryImage.Ragged(size, new Random(seed), Tensors.Draw);
            var whole = new Setup(input, 0.3, Setup.Denoisers[solver]) { Spacing = new(1, 1.5, 2), Stop = new(12, 1e-2) };
            (await whole.RunAsync()).AssertSameBits(await (whole with { Tile = tile, Threads = threads, VectorBits = bits }).RunAsync());
        }
    }

    [Theory]
    [MemberData(nameof(Solvers))]
    public void SweepsAllocateNothing(int solver)
    {
        var setup =
            new Setup(MemoryImage.Ragged(new Int3(9, 8, 7), new Random(1), Tensors.Draw), 0.3, Setup.Denoisers[solver]);
        var graph = Solver.Build(setup.Problem, VectorWidth.Best);
        using var tile = new Tile(
            graph, new Tiling(setup.Input.Size, setup.Input.Size), 0, setup.Input.Read(Box.Of(setup.Input.Size)));
        Stage[] stages = [.. graph[Routine.Iterate], .. graph[Routine.Measure]];
        long Sweep()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (var stage in stages)
                stage.Run(tile, new Step(1, 0.5), null);
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
        Sweep();
        Assert.Equal(0, Sweep());
    }

    [Fact]
    public void SumsOfFloatsAreThoseOfTheSameDoubles()
    {
        var (random, space) = (new Random(1), new Workspace<Singles256>());
        double[] values = [.. Enumerable.Range(0, 100).Select(i => (double)float.ScaleB(random.NextSingle() - 0.5f, random.Next(-150, 120)))];
        var setup = new Setup(MemoryImage.Of(new Int3(100, 1, 1), _ => [0]), 1) { Manifold = new EuclideanSpec(1), Precision = Precision.Single };
        var graph = Solver.Build(setup.Problem, 256);
        var voxels = graph.Declare(Stencil.Voxels());
        using var tile = new Tile(
            graph, new Tiling(setup.Input.Size, setup.Input.Size), 0, setup.Input.Read(Box.Of(setup.Input.Size)));
        foreach (var batch in tile.Batches<Singles256>(voxels))
            batch.Count(Quantity.Energy, space.With([.. values.Select(value => new[] { value })]));
        Array.ForEach(values, tile.Sum(Quantity.Gap).Add);
        GC.KeepAlive(space);

        Assert.Equal(tile.Sum(Quantity.Gap).Take(), tile.Sum(Quantity.Energy).Take());
    }

    [Fact]
    public void SumsAreExact()
    {
        static ExactNumber Sum(params double[] values)
        {
            var sum = new ExactSum();
            Array.ForEach(values, sum.Add);
            return sum.Take();
        }
        Assert.Equal(1e-300, (Sum(1e300, 1e-300, 3) + Sum(-3, -1e300)).ToDouble());
        Assert.Equal(double.Epsilon, Sum(-2.5, double.Epsilon, 2.5).ToDouble());
        Assert.Equal(-0.75, Sum(0.25, -1).ToDouble());
        Assert.True(double.IsNaN((Sum(1) + Sum(double.PositiveInfinity)).ToDouble()));
    }
}
