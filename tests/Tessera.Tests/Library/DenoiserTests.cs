using Tessera.Solvers;
using Tessera.Tests.Support;

namespace Tessera.Tests.Library;

public sealed class DenoiserTests
{
    private static readonly double[] Angles =
        [.. Space.Gaussian(new Random(1), 300).Select((noise, i) => i == 7 ? double.NaN : Space.Wrap(3 + 0.3 * noise + i / 150))];

    [Theory]
    [InlineData("tv")]
    [InlineData("potts")]
    public async Task ItGivesTheNumbersOfTheCommandLine(string regularizer)
    {
        using var folder = new TempFolder();
        var result = await new Denoiser("circle") { Options = new() { Regularizer = regularizer, Spacing = [1, 2] } }.RunAsync(Angles, [20, 15]);
        Assert.Equal(await folder.ThroughAsync(
            "denoise", folder.Save("in.npy", [20, 15], Angles), $"--manifold circle --regularizer {regularizer} --spacing 1,2"), result.Values);
        Assert.True(result.Converged);
    }

    [Theory]
    [InlineData("l3", "tv", "Data cannot be \"l3\"")]
    [InlineData("huber", "pots", "Regularizer cannot be \"pots\"")]
    public async Task RefusalsNamePropertiesAndNoFlags(string data, string regularizer, string cause)
    {
        var denoiser = new Denoiser("circle") { Options = new() { Data = data, Regularizer = regularizer } };
        string message = (await Assert.ThrowsAsync<ArgumentException>(() => denoiser.RunAsync(Angles, [20, 15]))).Message;
        Assert.StartsWith(cause, message);
        Assert.DoesNotContain("--", message);
    }

    [Fact]
    public async Task AUsersCircleAgreesWithTheBuiltInOne()
    {
        var options = new DenoiseOptions { Alpha = 0.3, Iterations = 60, Tolerance = 0 };
        var (own, builtIn) = (await new Denoiser(new Circle()) { Options = options }.RunAsync(Angles, [20, 15, 1]),
            await new Denoiser("circle") { Options = options }.RunAsync(Angles, [20, 15]));
        Files.AssertClose(builtIn.Values, own.Values, 1e-10);
    }

    [Fact]
    public async Task ProgressCanCancelIt()
    {
        using var stop = new CancellationTokenSource();
        var denoiser = new Denoiser("circle") { Options = new() { Alpha = 1, Tolerance = 0, Iterations = int.MaxValue } };
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            denoiser.RunAsync(Angles, [300], new Progress<DenoiseProgress>(_ => stop.Cancel()), stop.Token));
    }

    [Fact]
    public async Task WhatDoesNotFitIsAnArgumentException()
    {
        Assert.Contains("sphere", Assert.Throws<ArgumentException>(() => new Denoiser("ball")).Message);
        await Assert.ThrowsAsync<ArgumentException>(() => new Denoiser("circle").RunAsync(Angles, [20, 14]));
        await Assert.ThrowsAsync<ArgumentException>(() => new Denoiser("so3").RunAsync(Angles, [100, 3]));
        await Assert.ThrowsAsync<ArgumentException>(() => new Denoiser("circle") { Options = new() { Alpha = double.NaN } }.RunAsync(Angles, [300]));
        await Assert.ThrowsAsync<ArgumentException>(() => new Denoiser(new Circle()) { Options = new() { Regularizer = "tgv" } }.RunAsync(Angles, [300, 1]));
    }

    private sealed class Circle : IManifold
    {
        public int Coordinates => 1;

        public int Dimension => 1;

        public void Log(ReadOnlySpan<double> start, ReadOnlySpan<double> target, Span<double> velocity) => velocity[0] = Space.Wrap(target[0] - start[0]);

        public void Exp(ReadOnlySpan<double> start, ReadOnlySpan<double> velocity, Span<double> target) => target[0] = Space.Wrap(start[0] + velocity[0]);

        public void Transport(ReadOnlySpan<double> start, ReadOnlySpan<double> target, Span<double> vector)
        {
        }
    }
}
