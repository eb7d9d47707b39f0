using MathNet.Numerics.LinearAlgebra;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>The last voxel of a periodic axis is a neighbour of its first.</summary>
public sealed class PeriodicTests : IDisposable
{
    private const int Rows = 11, Columns = 13;
    private const string Both = "--manifold euclidean --periodic 1 --periodic 2";

    private readonly TempFolder folder = new();
    private readonly double[] noise = Space.Gaussian(new Random(1), Rows * Columns);

    public static TheoryData<string> Models =>
    [
        "--isotropic", "--diagonals", "--regularizer tv2", "--regularizer tgv --beta 0.2",
        "--regularizer ic --beta 0.2",
        "--solver cppa", "--solver pppa", "--solver pdra", "--solver half-quadratic --regularizer huber",
    ];

    private string Input => folder.Save("in.npy", [Rows, Columns], noise);

    public void Dispose() => folder.Dispose();

    [Theory, InlineData(13), InlineData(8), InlineData(3)]
    public async Task AQuadraticModelSolvesTheCirculantSystem(int length)
    {
        // The minimum of |u − f|²/2 + α·Σ(u[i + 1] − u[i])²/2 solves (I + αL)u = f, with the Laplacian L of a ring.
        var system = Matrix<double>.Build.Dense(
            length, length, (i, j) => i == j ? 5 : (i + 1) % length == j || (j + 1) % length == i ? -2 : 0);
        double[] restored = await folder.ThroughAsync(
            "denoise",
            folder.Save("in.npy", [length], noise[..length]),
            "--manifold euclidean --periodic 1 --regularizer quadratic --alpha 2 --tolerance 1e-10");
        Files.AssertClose(system.Solve(Vector<double>.Build.Dense(noise[..length])), restored, 1e-4);
    }

    [Theory, MemberData(nameof(Models))]
    public async Task TheBytesAreTheSameOnAnyTiling(string model)
    {
        string options = $"{Both} --alpha 0.3 --iterations 30 {model}";
        double[] whole = await folder.ThroughAsync("denoise", Input, options);
        foreach (string tile in (string[])["2x2", "5x4", "11x6"])
            Assert.Equal(whole, await folder.ThroughAsync("denoise", Input, $"{options} --tile {tile}"));
    }

    [Theory, MemberData(nameof(Models))]
    public async Task ATurnedImageGivesTheTurnedResult(string model)
    {
        static IEnumerable<double> Turned(double[] image) =>
            image.Select((_, i) => image[(i / Columns + 4) % Rows * Columns + (i + 5) % Columns]);
        string options = $"{Both} --alpha 0.3 --iterations 3000 --tolerance 1e-6 {model}";
        double[] restored = await folder.ThroughAsync("denoise", Input, options);
        string turned = folder.Save("turned.npy", [Rows, Columns], Turned(noise));
        Files.AssertClose(Turned(restored), await folder.ThroughAsync("denoise", turned, options), 0.02);
    }

    [Theory, InlineData("", "--periodic 2"), InlineData("--periodic 2", "")]
    public async Task ACheckpointWithOtherPeriodicAxesIsRefused(string first, string second)
    {
        Task<Finished> Run(string more) => Command.RunAsync(
        [
            "denoise", Input, folder["out.npy"], "--manifold", "euclidean", "--alpha", "2", "--checkpoint",
            folder["ck"],
            "--checkpoint-every", "1", .. more.Split(' ', StringSplitOptions.RemoveEmptyEntries),
        ]);
        (await Run(first)).Succeeded();
        (await Run($"{second} --resume")).AssertRefused("periodic");
    }

    [Fact]
    public async Task AModelThatCannotJoinTheEndsIsRefused() =>
        (await Command.RunAsync(
            ["denoise", Input, folder["out.npy"], .. Both.Split(' '), "--regularizer", "potts", "--alpha", "1"]))
        .AssertRefused("--periodic");
}
