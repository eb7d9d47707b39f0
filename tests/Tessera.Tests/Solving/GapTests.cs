using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;
using Tessera.Tests.Geometry;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class GapTests
{
    public static IEnumerable<object[]> Cases =>
        from name in new[] { "spd 3", "euclidean 1", "euclidean 3" }
        from alpha in new[] { 0.01, 0.1, 0.5, 3 }
        from data in new[] { 0, 1 }
        select new object[] { name, alpha, data };

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task ARunThatHasConvergedIsWithinTwiceItsTolerance(string name, double alpha, int data)
    {
        var (space, random) = (Space.All[name], new Random(1));
        var input = MemoryImage.Ragged(new Int3(16, 14, 1), random, space.Draw);
        foreach (var position in new Box(new Int3(3, 3, 0), new Int3(11, 10, 1)))
            input.MakeHole(position);
        var setup = new Setup(input, alpha) { Manifold = space.Spec, Model = Energies.Pairs(ProximalMapTests.Penalties[data], PenaltySpec.Linear) };
        var solved = await (setup with { Stop = new(50_000) }).RunAsync();
        double minimum =
            (await (setup with { Solver = ParallelDouglasRachford.Kind, Stop = new(4000, 0) }).RunAsync()).Energy;
        minimum = Math.Min(minimum, (await (setup with { Stop = new(8000, 0) }).RunAsync()).Energy);

        Assert.Equal(StopReason.GapClosed, solved.Result.State.Stopped);
        Assert.InRange(solved.Energy / minimum - 1, -1e-5, 2e-4);
    }

    [Fact]
    public async Task InFlatSpaceTheGapIsABoundThroughout()
    {
        var space = Space.All["euclidean 3"];
        var random = new Random(2);
        var solved =
            await new Setup(MemoryImage.Of(new Int3(7, 6, 5), _ => space.Draw(random)), 0.3) { Manifold = space.Spec, Stop = new(Tolerance: 1e-9) }.RunAsync();
        Assert.All(solved.Result.State.History, round => Assert.True(round.Energy - round.Gap <= solved.Energy));
    }

    /// <summary>A corner at 1 beside two zeros, with the fourth voxel outside: its one star has the norm √(1 + w²) times the jump.</summary>
    [Fact]
    public async Task AnIsotropicStarHasItsClosedForm()
    {
        var input = MemoryImage.Of(new Int3(2, 2, 1), p => p.X + p.Y == 2 ? null : [p == Int3.Zero ? 1 : 0]);
        var setup = new Setup(input, 0.1)
        {
            Manifold = Space.All["euclidean 1"]
            .Spec,
            Model = Energies.L2(Energies.Tv(0, Coupling.Isotropic)),
            Stop = new(Tolerance: 1e-12)
        };
        var solved = await setup.RunAsync();
        Files.AssertClose([1 - 0.1 * Math.Sqrt(2), 0.1 / Math.Sqrt(2), 0.1 / Math.Sqrt(2)], solved.Image.Points[..3].Select(point => point[0]), 1e-6);
        Assert.Equal(0.1 * Math.Sqrt(1.25), (await (setup with { Spacing = new(1, 2, 1), Stop = new(0) }).RunAsync()).Energy, 1e-14);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task IsotropicStarsGiveTheSameBitsOnAnyTiling(bool holdsKnown)
    {
        var input = MemoryImage.Ragged(new Int3(7, 6, 5), new Random(3), Tensors.Draw);
        var model = Energies.L2(Energies.Tv(0, Coupling.Isotropic));
        var whole = new Setup(input, 0.3) { Model = holdsKnown ? model with { Data = new HeldData() } : model, Spacing = new(1, 2, 3), Stop = new(30) };
        (await whole.RunAsync()).AssertSameBits(await (whole with { Tile = new Int3(2, 3, 1) }).RunAsync());
    }
}
