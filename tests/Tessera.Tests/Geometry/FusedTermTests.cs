using System.Numerics;
using MathNet.Numerics.IntegralTransforms;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Tests.Support;

namespace Tessera.Tests.Geometry;

/// <summary>The kernels of second-order terms, means and the spectral start, against plainer forms.</summary>
public sealed class FusedTermTests
{
    private readonly Workspace<Lanes256> space = new();
    private readonly Random random = new(1);
    private readonly ManifoldSpec factored = new SpdSpec(3).ForCharts();

    [Theory]
    [InlineData(0.5)]
    [InlineData(2)]
    public void TensorInterpolationIsThatOfTheJacobiFields(double t)
    {
        var manifold = factored.Create(space);
        var (from, to, eta) = (Factors(), Factors(), Blocks.PerLane(_ => Tangent()));
        double[] Run(Interpolation<Lanes256> interpolation)
        {
            var (point, atFrom, atTo) = (manifold.NewPoints(), manifold.NewTangents(), manifold.NewTangents());
            interpolation.Find(from, to, point);
            interpolation.PullBack(point, to, space.With(eta), atFrom, atTo);
            return Numbers(point, atFrom, atTo);
        }

        Files.AssertClose(Run(new GeodesicInterpolation<Lanes256>(manifold, t)), Run(manifold.NewInterpolation(t)), 1e-8);
    }

    [Fact]
    public void TheArmOfATensorMeanIsThatOfTheJacobiFields()
    {
        var manifold = factored.Create(space);
        var (mean, point, eta) = (Factors(), Factors(), Blocks.PerLane(_ => Tangent()));
        double[] Run(MeanArm<Lanes256> arm)
        {
            var (step, gradient, hessian) = (manifold.NewTangents(), manifold.NewTangents(), new NormalEquations<Lanes256>(space, 6));
            arm.Depart(mean);
            arm.Add(point, space.With([[0.3]]), step, hessian, space.Block(2));
            arm.PullBack(point, space.With(eta), gradient);
            return Numbers(step, hessian.Matrix, gradient);
        }

        Files.AssertClose(Run(new GeodesicArm<Lanes256>(manifold)), Run(manifold.NewMeanArm()), 1e-9);
    }

    [Theory]
    [InlineData(0.3, 0.5)]
    [InlineData(1.5, 2)]
    [InlineData(2.5, 0.4)]
    public void TheCosineHasItsValueAndItsProximalMap(double distance, double lambda)
    {
        var (cosine, d, result) = (PenaltySpec.Cosine.Create(space), space.With([[distance]]), space.Block());
        cosine.Evaluate(d, result);
        Assert.Equal(1 - Math.Cos(distance), result.Lane(0)[0], 1e-14);

        cosine.Shrink(d, space.With([[lambda]]), result);
        double arc = result.Lane(0)[0] * distance;
        Assert.Equal(lambda * Math.Sin(distance - arc), arc, 1e-3);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void ThePatchTransformIsTheFourierTransform(int rank)
    {
        var transform = new PatchTransform(rank);
        Complex[] values = [.. transform.Real.Select(_ => new Complex(random.NextDouble(), random.NextDouble()))];
        for (int i = 0; i < values.Length; i++)
            (transform.Real[i], transform.Imaginary[i]) = (values[i].Real, values[i].Imaginary);
        for (int stride = 1; stride < values.Length; stride *= 16)
        {
            foreach (int first in Enumerable.Range(0, values.Length).Where(i => i / stride % 16 == 0))
            {
                Complex[] line = [.. Enumerable.Range(0, 16).Select(k => values[first + k * stride])];
                Fourier.Forward(line, FourierOptions.NoScaling);
                for (int k = 0; k < 16; k++)
                    values[first + k * stride] = line[k];
            }
        }

        transform.Forward();

        Files.AssertClose(values.Select(value => value.Real), transform.Real, 1e-10);
        Files.AssertClose(values.Select(value => value.Imaginary), transform.Imaginary, 1e-10);
    }

    private static double[] Numbers(params Block<Lanes256>[] blocks) =>
        [.. blocks.SelectMany(block => Enumerable.Range(0, Block.Width).SelectMany(lane => block.Lane(lane)))];

    private double[] Tangent() => [.. Enumerable.Range(0, 6).Select(_ => random.NextDouble() - 0.5)];

    private Block<Lanes256> Factors()
    {
        var points = space.With(Blocks.PerLane(_ => Tensors.Draw(random)));
        factored.Pack(points);
        return points;
    }
}
