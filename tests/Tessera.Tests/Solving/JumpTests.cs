using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Tests.Support;

namespace Tessera.Tests.Solving;

public sealed class JumpTests
{
    private const double Beta = 0.3;

    private static readonly double[] Square = [.. Enumerable.Range(0, 24 * 24).Select(i => SquareAt(i / 24, i % 24))];
    private static readonly double[] BlurredSquare =
        [.. Enumerable.Range(0, 24 * 24).Select(i => Enumerable.Range(0, 9).Average(tap => SquareAt(i / 24 + tap / 3 - 1, i % 24 + tap % 3 - 1)))];

    public static IEnumerable<object[]> Cases =>
        from name in "euclidean 1,circle,sphere 3,spd 3".Split(',')
        from exponent in Enumerable.Range(1, 3)
        from link in Enumerable.Range(0, 4)
        where exponent + link < 5 || name == "euclidean 1"
        select new object[] { name, exponent, link };

    /// <summary>Each interval's error comes from the primal-dual solver. A strong enough total variation makes it constant.</summary>
    [Theory]
    [MemberData(nameof(Cases))]
    public async Task ASignalGetsTheBestOfAllPartitions(string name, int exponent, int link)
    {
        const int length = 7;
        var (space, random) = (Space.All[name], new Random(exponent));
        double[][] points = [.. Enumerable.Range(0, length).Select(_ => space.Draw(random))];
        var errors = new double[length, length];
        var inner = Energies.Pairs(new(exponent), new(Math.Max(1, link)));
        for (int start = 0; start < length; start++)
        {
            for (int end = start + 1; end < length; end++)
            {
                var interval = MemoryImage.Of(new Int3(end - start + 1, 1, 1), p => points[start + p.X]);
                errors[start, end] =
                    (await new Setup(interval, link > 0 ? Beta : 4) { Manifold = space.Spec, Model = inner, Stop = new(20_000, 1e-7) }.RunAsync()).Energy;
            }
        }

        foreach (double price in new[] { 0.02, 0.1, 0.5 })
        {
            double Energy(int cuts) => Enumerable.Range(0, length).Where(end => (cuts >> end & 1) == 1)
                .Aggregate((Start: 0, Sum: -price), (done, end) => (end + 1, done.Sum + price + errors[done.Start, end])).Sum;
            var model = new Model(new DistanceData(new(exponent)), link > 0 ? new MumfordShah(0, Beta, link) : new Potts(0));
            var image = MemoryImage.Of(new Int3(1, length, 1), p => points[p.Y]);
            var solved = await new Setup(image, price) { Manifold = space.Spec, Model = model, Tile = 3 * Int3.One }.RunAsync();
            Assert.Equal(1, solved.Energy / Enumerable.Range(1 << length - 1, 1 << length - 1).Min(Energy), 2e-5);
        }
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void PruningChangesNoResult(string name, int exponent, int link)
    {
        var (space, random) = (Space.All[name], new Random(3));
        var manifold = space.Spec.Create(new Workspace<Lanes256>());
        int length = exponent == 2 && link % 2 == 0 ? 80 : 16;
        var line = new Line(
            [.. Enumerable.Range(0, length).SelectMany(_ => space.Draw(random))],
            [.. Enumerable.Range(0, length).Select(i => i % 7 == 3 ? 0 : 0.5 + random.NextDouble())],
            0.04, link > 0 ? Beta : double.PositiveInfinity);
        IntervalErrors[] kinds = [new IteratedErrors<Lanes256>(manifold, new(exponent), new(link > 0 ? link : 2)), new FilteredErrors<Lanes256>(manifold)];
        foreach (var errors in kinds)
        {
            // A hole beside a jump may go to either side.
            int[] known = [.. Enumerable.Range(0, line.Points.Length).Where(i => line.Weights[i / manifold.PointSize] > 0)];
            var (pruned, full) = (LineProgram.Solve(line, errors), LineProgram.Solve(line, errors, prunes: false));
            Files.AssertClose(known.Select(i => full.Points[i]), known.Select(i => pruned.Points[i]), length < 80 ? 1e-3 : 1e-5);
            Assert.InRange(pruned.Starts.Distinct().Count(), link > 0 ? 1 : 2, length - 1);
        }
    }

    [Theory]
    [InlineData("l2")]
    [InlineData("l1")]
    public async Task PottsRecoversTheSegmentsOfATensorImage(string data)
    {
        using var folder = new TempFolder();
        (await Command.RunAsync("synth", "spd-blocks", folder["in.npy"], "--truth", folder["truth.npy"], "--noise", "0.02")).Succeeded();
        string options = $"--regularizer potts --data {data} --alpha 0.4 --labels {folder["labels.npy"]} --edges {folder["edges.npy"]}";
        var result = await folder.ThroughAsync("denoise", folder["in.npy"], options);
        (double[] labels, double[] truth) = (Files.Load(folder["labels.npy"]), [.. Files.Load(folder["truth.npy"]).Chunk(9).Select(tensor => tensor[0])]);

        Assert.Equal(4, labels.Max());
        Assert.InRange(
            labels.Zip(truth).GroupBy(pair => pair.First).Sum(segment => segment.CountBy(pair => pair.Second).Max(count => count.Value)), 1018, 1024);
        Assert.Equal(labels.Select((label, i) => (i < 992 && labels[i + 32] != label ? 1.0 : 0) + (i % 32 < 31 && labels[i + 1] != label ? 2 : 0)),
            Files.Load(folder["edges.npy"]));
        Assert.Equal(result, await folder.ThroughAsync("denoise", folder["in.npy"], $"{options} --tile 5x7"));
        Assert.Equal(labels, Files.Load(folder["labels.npy"]));
    }

    /// <summary>A brute-force search over the levels of a fine grid, which is exact where the data and the steps of β lie on it.</summary>
    [Theory, InlineData(1), InlineData(2)]
    public async Task ExponentOneOnASignalIsTheBestPathThroughAGrid(int exponent)
    {
        const double price = 0.8, beta = 0.6, pitch = 1.0 / 600;
        var random = new Random(exponent);
        double[] signal = [.. Enumerable.Range(0, 60).Select(i => 0.1 * (i / 15 % 2 * 20 + i % 15 / 3 + random.Next(8)))], costs = new double[1900];
        foreach (double datum in signal)
        {
            double jump = costs.Min() + price;
            for (int level = 1; level < costs.Length; level++)
                costs[level] = Math.Min(costs[level], costs[level - 1] + beta * pitch);
            for (int level = costs.Length - 2; level >= 0; level--)
                costs[level] = Math.Min(costs[level], costs[level + 1] + beta * pitch);
            costs = [.. costs.Select((cost, level) => Math.Min(cost, jump) + Math.Pow(Math.Abs(level * pitch - datum), exponent) / exponent)];
        }

        var model = new Model(new DistanceData(new(exponent)), new MumfordShah(0, beta, Exponent: 1));
        var image = MemoryImage.Of(new Int3(60, 1, 1), p => [signal[p.X]]);
        var solved = await new Setup(image, price) { Manifold = new EuclideanSpec(1), Model = model }.RunAsync();
        Assert.InRange(solved.Energy / costs.Min(), 1 - 2e-6, 1 + 1e-7);
    }

    [Theory, InlineData("potts"), InlineData("mumford-shah"), InlineData("mumford-shah --exponent 1")]
    public async Task ABlurredSquareComesBack(string model)
    {
        using var folder = new TempFolder();
        string input = folder.Save("in.npy", [24, 24], BlurredSquare);
        Files.AssertClose(
            Square, await folder.ThroughAsync("deconvolve", input, $"--manifold euclidean --kernel box:3 --alpha 0.01 --regularizer {model}"), 0.03);
    }

    [Theory, InlineData("l2", 0.004), InlineData("l1", 0.06)]
    public async Task NoiseUnderABlurDoesNotBecomeSegments(string data, double alpha)
    {
        using var folder = new TempFolder();
        var random = new Random(1);
        string input = folder.Save("in.npy", [24, 24], BlurredSquare.Select(value => value + MathNet.Numerics.Distributions.Normal.Sample(random, 0, 0.05)));
        double[] result = await folder.ThroughAsync(
            "deconvolve", input, FormattableString.Invariant($"--manifold euclidean --kernel box:3 --regularizer potts --data {data} --alpha {alpha}"));
        Assert.InRange(result.Zip(Square, (value, truth) => Math.Abs(value - truth)).Average(), 0, 0.02);
    }

    [Theory, InlineData("potts"), InlineData("mumford-shah")]
    public async Task AFactorOnTheWholeEnergyChangesNothing(string model)
    {
        using var folder = new TempFolder();
        var random = new Random(1);
        string input = folder.Save("in.npy", [24, 24], Square.Select(value => value + 0.6 * random.NextDouble()));
        Task<double[]> Under(double factor)
        {
            string weights = folder.Save("weights.npy", [24, 24], Square.Select(_ => factor));
            string beta = model == "potts" ? "" : FormattableString.Invariant($" --beta {10 * factor}");
            return folder.ThroughAsync(
                "denoise", input, FormattableString.Invariant($"--manifold euclidean --weights {weights} --alpha {0.2 * factor} --regularizer {model}{beta}"));
        }
        double[] expected = await Under(1);
        Files.AssertClose(expected, await Under(1e4), 1e-6);
        Files.AssertClose(expected, await Under(1e-4), 1e-6);
    }

    [Fact]
    public async Task APottsSegmentAcrossTilesHasTheMeanOfItsData()
    {
        using var folder = new TempFolder();
        var random = new Random(1);
        double[] data = [.. Enumerable.Range(0, 30 * 30).Select(i => (i / 30 > i % 30 ? 1e3 : 0) + 20 * random.NextDouble())];
        double[] result = await folder.ThroughAsync(
            "denoise", folder.Save("in.npy", [30, 30], data), "--manifold euclidean --regularizer potts --alpha 1e3 --tile 7x8");
        var segments = result.Zip(data).GroupBy(pair => pair.First, pair => pair.Second).ToArray();
        Assert.Equal(2, segments.Length);
        Assert.All(segments, segment => Assert.Equal(segment.Average(), segment.Key, 1e-10));
    }

    private static double SquareAt(int row, int column) => row is >= 6 and < 16 && column is >= 8 and < 15 ? 1 : 0;
}
