using Tessera.Solvers.Lanes;
using Tessera.Tests.Support;

namespace Tessera.Tests.Geometry;

public sealed class Elementary128Tests() : ElementaryTests(new Functions<Lanes128>());

public sealed class Elementary256Tests() : ElementaryTests(new Functions<Lanes256>());

public sealed class Elementary512Tests() : ElementaryTests(new Functions<Lanes512>());

public abstract class ElementaryTests
{
    private readonly IFunctions functions;

    private protected ElementaryTests(IFunctions functions) => this.functions = functions;

    private protected interface IFunctions
    {
        double[] Exp(double[] x);

        double[] Log(double[] x);
    }

    [Theory]
    [InlineData(1e-9)]
    [InlineData(1)]
    [InlineData(690)]
    public void ExpAndLogAgreeWithTheRuntime(double range)
    {
        var random = new Random(1);
        for (int trial = 0; trial < 50; trial++)
        {
            double[] x = Blocks.PerLane(_ => range * (2 * random.NextDouble() - 1)), powers = [.. x.Select(Math.Exp)];
            AssertClose(powers, functions.Exp(x));
            AssertClose([.. powers.Select(value => Math.Log(value))], functions.Log(powers));
        }
    }

    [Fact]
    public void ZeroAndOneAreExact() => Assert.Equal((1, 0), (functions.Exp([0])[0], functions.Log([1])[0]));

    private static void AssertClose(double[] expected, double[] actual) =>
        Assert.All(expected.Zip(actual), pair => Assert.Equal(pair.First, pair.Second, 1e-15 * Math.Abs(pair.First)));

    private protected sealed class Functions<T> : IFunctions where T : unmanaged, ILanes<T>
    {
        private readonly Workspace<T> workspace = new();

        public double[] Exp(double[] x) => Apply(x, Elementary.Exp);

        public double[] Log(double[] x) => Apply(x, Elementary.Log);

        private double[] Apply(double[] x, Action<Block<T>> function)
        {
            var block = workspace.With([.. x.Select(value => new[] { value })]);
            function(block);
            return block.Row(0).ToArray();
        }
    }
}
