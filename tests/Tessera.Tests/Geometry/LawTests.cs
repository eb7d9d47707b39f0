using Tessera.Tests.Support;
using static Tessera.Tests.Support.Space;

namespace Tessera.Tests.Geometry;

/// <summary>What holds on every manifold, at every vector width.</summary>
public sealed class LawTests
{
    private const double Rounding = 1e-11;

    public static IEnumerable<object[]> Cases => All.Keys.SelectMany(name => Calculator.Widths.Select(bits => new object[] { name, bits }));

    [Theory]
    [MemberData(nameof(Cases))]
    public void GeodesicsAreShortestAndExpUndoesLog(string name, int bits) => ForTriples(name, bits, (space, kernel, x, y, _) =>
    {
        double d = space.Distance(x, y);
        var (log, between) = (kernel.Log(x, y), kernel.Between(x, y, 0.3));
        Assert.Equal(d, kernel.Distance(x, y), Rounding);
        Assert.Equal(d, Norm(log), Rounding);
        Assert.Equal(0.3 * d, space.Distance(x, between), Rounding);
        Assert.Equal(0.7 * d, space.Distance(between, y), Rounding);
        Assert.InRange(space.Distance(y, kernel.Exp(x, log)), 0, Rounding);
        Assert.Equal(x, kernel.Between(x, x, 0.3));
    });

    [Theory]
    [MemberData(nameof(Cases))]
    public void AReflectionIsAnIsometryThatNegatesTheLog(string name, int bits) => ForTriples(name, bits, (space, kernel, x, y, z) =>
    {
        var image = kernel.Reflect(x, y);
        Assert.InRange(Norm(Plus(kernel.Log(x, y), kernel.Log(x, image))), 0, Rounding);
        Assert.Equal(space.Distance(y, z), space.Distance(image, kernel.Reflect(x, z)), Rounding);
    });

    /// <summary>On a symmetric space, transport is minus the differential of the reflection in the midpoint.</summary>
    [Theory]
    [MemberData(nameof(Cases))]
    public void TransportIsThePoleLadder(string name, int bits) => ForTriples(name, bits, (_, kernel, x, y, z) =>
    {
        var v = kernel.Log(x, z);
        var carried = kernel.Carry(x, y, v);
        Assert.InRange(Norm(Plus(carried, kernel.Log(y, kernel.Reflect(kernel.Between(x, y, 0.5), z)))), 0, Rounding);
        Assert.InRange(Norm(Plus(v, kernel.Carry(x, y, carried, backwards: true), -1)), 0, Rounding);
        Assert.InRange(Norm(Plus(v, kernel.Carry(x, x, v), -1)), 0, Rounding);
    });

    [Theory]
    [MemberData(nameof(Cases))]
    public void IsometriesCommuteWithGeodesics(string name, int bits) => ForTriples(name, bits, (space, kernel, x, y, _) =>
    {
        var move = space.Isometry(new Random(3));
        Assert.InRange(space.Distance(move(kernel.Between(x, y, 0.4)), kernel.Between(move(x), move(y), 0.4)), 0, Rounding);
    });

    [Theory]
    [MemberData(nameof(Cases))]
    public void EveryWidthGivesTheSameBits(string name, int bits) => ForTriples(name, bits, (space, kernel, x, y, _) =>
        Assert.Equal(Calculator.For(space.Spec, bits == 128 ? 512 : 128).Between(x, y, 0.4), kernel.Between(x, y, 0.4)));

    [Theory]
    [InlineData("circle", new[] { 0.0 }, new[] { Math.PI }, Math.PI)]
    [InlineData("sphere 3", new[] { 1.0, 0, 0 }, new[] { -1.0, 0, 0 }, Math.PI)]
    [InlineData("sphere 3", new[] { 0, 0.6, 0.8 }, new[] { 0, -0.6, -0.8 }, Math.PI)]
    [InlineData("axis 3", new[] { 1.0, 0, 0 }, new[] { 0, 1.0, 0 }, Math.PI / 2)]
    [InlineData("rotation", new[] { 1.0, 0, 0, 0 }, new[] { 0, 0, 1.0, 0 }, Math.PI)]
    public void AtTheCutLocusOneShortestPathIsTaken(string name, double[] x, double[] y, double distance)
    {
        var (space, kernel) = (All[name], Calculator.For(All[name].Spec, 256));
        var middle = kernel.Between(x, y, 0.5);
        Assert.Equal(middle, kernel.Between(x, y, 0.5));
        Assert.Equal(distance / 2, space.Distance(x, middle), Rounding);
        Assert.Equal(distance / 2, space.Distance(middle, y), Rounding);
        Assert.Equal(distance, Norm(kernel.Carry(x, y, kernel.Log(x, y))), Rounding);
    }

    private static void ForTriples(string name, int bits, Action<Space, Calculator, double[], double[], double[]> check)
    {
        var (space, random) = (All[name], new Random(1));
        var kernel = Calculator.For(space.Spec, bits);
        for (int trial = 0; trial < 20; trial++)
            check(space, kernel, space.Draw(random), space.Draw(random), space.Draw(random));
    }
}
