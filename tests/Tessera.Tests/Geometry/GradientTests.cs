using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;
using Tessera.Tests.Support;

namespace Tessera.Tests.Geometry;

/// <summary>Gradients against central differences, on every manifold.</summary>
public sealed class GradientTests
{
    private const double H = 1e-5;

    internal static Model[] Models { get; } =
    [
        Energies.L2(new SecondOrder(0.3)),
        Energies.L2(new InfimalConvolution(0.3, Coupling: Coupling.Isotropic)),
        Energies.L2(new GeneralisedVariation(0.3)),
        Energies.L2(new GeneralisedVariation(0.3, Transport: Transport.Pole, Isotropic: true)),
        Energies.L2(new GeneralisedVariation(0.3, Transport: Transport.Parallel)),
        Energies.Blurred(new Convolution(new Int3(3, 1, 1), new([0.4, 0.7, -0.1])), Energies.Tv(0.3)),
        new(new BlurredData(PenaltySpec.Linear, new Convolution(new Int3(1, 3, 1), new([0.2, 0.5, 0.3]))), new InfimalConvolution(0.3)),
    ];

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public void OfEveryTerm(string name)
    {
        var (space, random) = (Space.All[name], new Random(1));
        var kernel = Calculator.For(space.Spec, 256);
        double[] centre = space.Draw(random);
        double[] Near() => kernel.Between(centre, space.Draw(random), 0.5);
        foreach (var model in name == "spd 4" ? [Models[0], Models[5]] : Models)
        {
            var image = MemoryImage.Of(new Int3(3, 3, 1), _ => Near());
            var manifold = space.Spec.Create(new Workspace<Lanes256>());
            var graph = new StageGraph(new Storage(space.Spec, IsSingle: false), manifold.Origin, manifold.Workspace);
            var energy =
                new Energy<Lanes256>(new Objective(image.Size, new(1, 1.5, 1), space.Spec, model), manifold, graph);
            using var tile = new Tile(graph, new Tiling(image.Size, image.Size), 0, image.Read(Box.Of(image.Size)));
            var value = manifold.Workspace.Block();
            int checkedTerms = 0;
            foreach (var term in energy.Terms.OfType<ExpressionTerm<Lanes256>>())
            {
                foreach (var batch in tile.Batches<Lanes256>(term.Sites))
                {
                    double[][] points = [.. term.Variables.Select(_ => Near())], moves = [.. points.Select(point => kernel.Log(point, Near()))];
                    double At(double t)
                    {
                        for (int i = 0; i < points.Length; i++)
                            energy.Points[i].Gather(kernel.Exp(points[i], Space.Times(moves[i], t)));
                        term.Evaluate(batch, energy.Points, value);
                        return value.Lane(0)[0];
                    }

                    double slope = (At(H) - At(-H)) / (2 * H);
                    checkedTerms += At(0) > 0 ? 1 : 0;
                    term.Differentiate(batch, energy.Points);
                    Assert.Equal(slope, moves.Select((move, i) => Space.Dot(move, term.GradientOf(i).Lane(0))).Sum(), 2e-5);
                }
            }

            Assert.True(checkedTerms >= 3);
        }
    }

    [Theory]
    [MemberData(nameof(Space.Names), MemberType = typeof(Space))]
    public void OfTheExponentialMap(string name)
    {
        var (space, random) = (Space.All[name], new Random(2));
        var (kernel, workspace) = (Calculator.For(space.Spec, 256), new Workspace<Lanes256>());
        double[] x = space.Draw(random), v = kernel.Log(x, space.Draw(random)), y = kernel.Exp(x, v), target = space.Draw(random),
            move = kernel.Log(x, space.Draw(random));
        var manifold = space.Spec.Create(workspace);
        var (geodesic, atStart, atVelocity) = (manifold.NewGeodesic(), manifold.NewTangents(), manifold.NewTangents());
        geodesic.Shoot(workspace.With([x]), workspace.With([v]));
        new JacobiFields<Lanes256>(manifold, geodesic)
            .OfExp(workspace.With([y]), workspace.With([Space.Times(kernel.Log(y, target), -1)]), atStart, atVelocity);

        double Slope(Func<double, double[]> end) => (Math.Pow(space.Distance(end(H), target), 2) - Math.Pow(space.Distance(end(-H), target), 2)) / (4 * H);
        Assert.Equal(Slope(t => kernel.Exp(x, Space.Plus(v, move, t))), Space.Dot(move, atVelocity.Lane(0)), 1e-8);
        Assert.Equal(
            Slope(t => kernel.Exp(x, Space.Times(move, t)) is var moved ? kernel.Exp(moved, kernel.Carry(x, moved, v)) : null),
                Space.Dot(move, atStart.Lane(0)), 1e-8);
    }
}
