using MathNet.Numerics;
using Tessera.Imaging;
using Tessera.Imaging.Synthetic;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Tests.Support;

namespace Tessera.Tests.Pictures;

public sealed class SynthTests
{
    public static TheoryData<string> Names => [.. SceneKind.All.Select(kind => kind.Name)];

    [Theory, InlineData(0.3), InlineData(4), InlineData(100)]
    public void ConcentratedNoiseHasTheMeanCosineOfItsDensity(double kappa)
    {
        static double I(int order, double x) => SpecialFunctions.BesselIScaled(order, x);
        void Check(string scene, NoiseModel model, double expected) =>
            Assert.Equal(1, Distances(scene, model, kappa).Average(d => 1 - Math.Cos(d)) / (1 - expected), 0.025);

        Check("circle-signal", NoiseModel.VonMises, I(1, kappa) / I(0, kappa));
        Check("sphere-signal", NoiseModel.VonMisesFisher, 1 / Math.Tanh(kappa) - 1 / kappa);

        // The angle has the density (1 − cos θ)·exp(2κ·cos θ).
        double x = 2 * kappa;
        Check("so3-signal", NoiseModel.MatrixFisher, (I(1, x) - (I(0, x) + I(2, x)) / 2) / (I(0, x) - I(1, x)));
    }

    [Theory, InlineData("spd-signal", 6), InlineData("sphere-signal", 2), InlineData("so3-signal", 3), InlineData("circle-signal", 1)]
    public void TangentNoiseHasItsVarianceInEachDimension(string scene, int dimension) =>
        Assert.Equal(1, Distances(scene, NoiseModel.Gaussian, 0.2).Average(d => d * d) / (dimension * 0.04), 0.025);

    [Theory, MemberData(nameof(Names))]
    public void ABoxDependsOnSeedAndPositionAlone(string name)
    {
        SceneKind kind = SceneKind.Named(name);
        Scene scene = kind.Create(21).With(kind.UsualNoise);
        Box whole = Box.Of(scene.Size), part = whole with { Start = scene.Size / (3 * Int3.One) };
        double[] points = scene.Points(part);
        IEnumerable<double[]> all = scene.Points(whole).Chunk(scene.Codec.Manifold.Coordinates);
        Assert.Equal(all.Where((_, i) => part.Contains(whole.PositionOf(i))).SelectMany(p => p), points);
        Assert.NotEqual(points, kind.Create(21).With(kind.UsualNoise with { Seed = 2 }).Points(part));
    }

    [Theory, MemberData(nameof(Names))]
    public async Task TheTruthReadsBackAsTheScenesPoints(string name)
    {
        using var folder = new TempFolder();
        Scene scene = SceneKind.Named(name).Create(24);
        foreach (string truth in (string[])[folder["truth.npy"], folder["truth.nii"]])
        {
            (await Command.RunAsync("synth", name, folder["noisy.npy"], "--size", "24", "--truth", truth)).Succeeded();
            using var image = ManifoldImage.Open(truth, new() { Manifold = scene.ManifoldName });
            Patch patch = image.Read(Box.Of(scene.Size));
            IEnumerable<double> expected = scene.Points(patch.Box).Chunk(image.Manifold.Coordinates).Where(p => p.Any(x => x != 0)).SelectMany(p => p);
            Files.AssertClose(expected, patch.Points, 1e-5);
            Assert.Empty(image.Warnings);
        }
    }

    [Fact]
    public async Task TheUsualDtiImageIsTheSample()
    {
        using var folder = new TempFolder();
        (await Command.RunAsync("synth", "dti", folder["dti.nii"])).Succeeded();
        Files.AssertClose(Files.Load(Command.Phantom), Files.Load(folder["dti.nii"]), 1e-9);
    }

    [Theory]
    [InlineData("nothing", "a.npy", "--seed", "1", "no test image")]
    [InlineData("insar", "a.npy", "--noise-model", "rician", "von-mises or gaussian")]
    [InlineData("so3-signal", "a.npy", "--size", "8x8", "too many")]
    [InlineData("grey", "a.npy", "--size", "2.5", "--size")]
    [InlineData("grey", "a.npy", "--truth", "a.npy", "would overwrite")]
    [InlineData("insar", "a.png", "--seed", "1", "cannot hold")]
    [InlineData("grey", "a.png", "--size", "60000", "limit")]
    public async Task WhatDoesNotFitIsRefused(string name, string file, string option, string value, string cause)
    {
        using var folder = new TempFolder();
        (await Command.RunAsync("synth", name, folder[file], option, option == "--truth" ? folder[value] : value)).AssertRefused(cause);
        Assert.Empty(folder.Names);
    }

    private static double[] Distances(string name, NoiseModel model, double level)
    {
        Scene scene = SceneKind.Named(name).Create(60000);
        Box box = Box.Of(scene.Size);
        return PointArrays.Of(scene.Codec.Manifold).Distances(scene.Points(box), scene.With(new Noise(model, level)).Points(box));
    }
}
