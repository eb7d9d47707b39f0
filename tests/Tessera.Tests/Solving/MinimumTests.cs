using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class MinimumTests
{
    public static TheoryData<string> Solvers => ["primal-dual", "pppa", "fast-pppa", "cppa", "pdra", "cyclic-dr"];

    [Theory]
    [MemberData(nameof(Solvers))]
    public async Task TwoVoxelsEachMoveByAlpha(string solver)
    {
        var random = new Random(1);
        var input = MemoryImage.Of(new Int3(2, 1, 1), _ => Tensors.Draw(random));
        var (x, y) = (input.Points[0], input.Points[1]);
        double alpha = 0.2, d = Tensors.Distance(x, y);

        var solved = await new Setup(input, alpha, Named(solver)) { Stop = new(2000, 0) }.RunAsync();

        Assert.InRange(Tensors.Distance(Tensors.Between(x, y, alpha / d), solved.Image.Points[0]), 0, 3e-3);
        Assert.Equal(alpha * d - alpha * alpha, solved.Energy, 1e-5);
    }

    [Theory]
    [MemberData(nameof(Solvers))]
    public async Task EqualTensorsInABackgroundComeBackUnchanged(string solver)
    {
        var tensor = Tensors.Draw(new Random(2));
        var input = MemoryImage.Of(new Int3(7, 6, 5), p => new Box(Int3.One, new Int3(5, 5, 4)).Contains(p) ? tensor : null);
        var solved = await new Setup(input, 1, Named(solver)) { Stop = new(20, 0), Tile = new Int3(3, 4, 2) }.RunAsync();
        Assert.Equal(input.Kinds, solved.Image.Kinds);
        Assert.Equal(4 * 4 * 3, solved.Image.Unmoved);
    }

    [Theory]
    [MemberData(nameof(Solvers))]
    public async Task ScalingTheInputScalesTheOutput(string solver)
    {
        var setup = new Setup(MemoryImage.Ragged(new Int3(5, 4, 3), new Random(3), Tensors.Draw), 0.3, Named(solver)) { Stop = new(30, 0) };
        static double[] Shrink(double[] x) => [.. x.Select(v => v * 1e-6)];

        var expected = (await setup.RunAsync()).Image.Map(Shrink);
        var actual = (await (setup with { Input = setup.Input.Map(Shrink) }).RunAsync()).Image;

        Assert.Equal(expected.Kinds, actual.Kinds);
        Assert.All(expected.Points.Zip(actual.Points).Where(p => p.First is not null), p => Assert.InRange(Tensors.Distance(p.First, p.Second), 0, 1e-7));
    }

    [Fact]
    public async Task PermutingAxesWithTheirSpacingsGivesTheSameMinimum()
    {
        var random = new Random(4);
        var input = MemoryImage.Of(new Int3(5, 4, 3), _ => Tensors.Draw(random));
        var setup = new Setup(input, 0.2) { Spacing = new(1, 2, 4), Stop = new(Tolerance: 1e-9) };
        var turned = setup with { Input = MemoryImage.Of(new Int3(3, 5, 4), p => input[new Int3(p.Y, p.Z, p.X)]), Spacing = new(4, 1, 2) };

        double minimum = (await setup.RunAsync()).Energy;

        Assert.Equal(minimum, (await turned.RunAsync()).Energy, 1e-7);
        Assert.NotEqual(minimum, (await (turned with { Spacing = setup.Spacing }).RunAsync()).Energy, 0.05);
    }

    [Fact]
    public async Task TheEnergyIsThatOfTheResult()
    {
        var input = MemoryImage.Ragged(new Int3(5, 4, 3), new Random(5), Tensors.Draw);
        var setup = new Setup(input, 0.3) { Spacing = new(2, 3, 8), Stop = new(7, 0), Tile = new Int3(2, 3, 2) };
        var solved = await setup.RunAsync();

        double energy = 0;
        foreach (var p in Box.Of(input.Size))
        {
            if (input[p] is { } data)
                energy += Math.Pow(Tensors.Distance(data, solved.Image[p]), 2) / 2;
            for (int axis = 0; axis < 3; axis++)
            {
                if (p[axis] + 1 < input.Size[axis] && solved.Image[p] is { } u && solved.Image[p + Int3.Unit(axis)] is { } v)
                    energy += 0.3 * 2 / setup.Spacing[axis] * Tensors.Distance(u, v);
            }
        }
        Assert.Equal(energy, solved.Energy, 1e-10);
    }

    [Fact]
    public async Task HolesAreRepairedAsFarAsDataReaches()
    {
        var tensor = Tensors.Draw(new Random(6));
        var input = MemoryImage.Of(new Int3(40, 1, 1), p => p.X == 0 ? tensor : null);
        foreach (int x in Enumerable.Range(1, 39).Where(x => x != 36))
            input.MakeHole(new Int3(x, 0, 0));

        var solved = await new Setup(input, 0.1) { Tile = new Int3(7, 1, 1) }.RunAsync();

        Assert.Equal(3, solved.Result.Unreached);
        Assert.All(solved.Image.Points[..36], point => Files.AssertClose(tensor, point, 1e-15));
        Assert.All(solved.Image.Points[36..], Assert.Null);
    }

    [Theory]
    [MemberData(nameof(Solvers))]
    public async Task TinyStepsAreNotMistakenForConvergence(string solver)
    {
        var input = MemoryImage.Ragged(new Int3(6, 5, 1), new Random(7), Tensors.Draw);
        var solved = await new Setup(input, 0.3, Named(solver)) { Step = 1e-9, Stop = new(100) }.RunAsync();
        Assert.Equal(StopReason.IterationCap, solved.Result.State.Stopped);
    }

    [Fact]
    public async Task AnEnergyThatOverflowsEndsTheJob()
    {
        var input = MemoryImage.Ragged(new Int3(6, 5, 1), new Random(8), Tensors.Draw);
        var failure = await Assert.ThrowsAsync<JobFailedException>(new Setup(input, 1e308).RunAsync);
        Assert.Contains("no longer finite", failure.Message);
    }

    private static SolverKind Named(string name) => SolverKind.All.Single(traits => traits.Name == name);
}
