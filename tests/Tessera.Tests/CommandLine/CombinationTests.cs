using Tessera.Imaging;
using Tessera.Imaging.Values;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Tests.Support;

namespace Tessera.Tests.CommandLine;

/// <summary>Random jobs. A failing one prints its command line.</summary>
public sealed class CombinationTests
{
    private static readonly (string Name, string Space, int[] Value)[] Manifolds =
    [
        ("spd", "spd 3", [3, 3]), ("spd", "spd 2", [2, 2]), ("spd-det1", "gaussian", [2, 2]), ("circle", "circle", []),
        ("torus:2", "torus 2", [2]), ("sphere", "sphere 3", [3]),
        ("axis", "axis 3", [3]), ("so3", "rotation", [4]), ("so3", "rotation", [3, 3]), ("hyperboloid", "hyperbolic 2", [3]),
        ("poincare-ball", "hyperbolic 3", [3]), ("half-plane", "hyperbolic 2", [2]), ("gaussian", "gaussian", [2]), ("lch", "cylinder", [3]),
        ("euclidean", "euclidean 1", []), ("euclidean:3", "euclidean 3", [3]),
    ];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    public async Task EachGivesValidPointsOnAnyTilingOrIsRefusedWithAReason(int seed)
    {
        var (random, solved) = (new Random(seed), 0);
        for (int trial = 0; trial < 150; trial++)
            solved += await TryOne(random) ? 1 : 0;
        Assert.InRange(solved, 60, 149);
    }

    private static async Task<bool> TryOne(Random random)
    {
        using var folder = new TempFolder();
        string Pick(string choices) => random.GetItems(choices.Split('|'), 1)[0];
        var (manifold, space, value) = Manifolds[random.Next(Manifolds.Length)];
        int[] grid = random.GetItems([1, 2, 3, 4, 7], random.Next(1, 4));
        int count = grid.Aggregate((a, b) => a * b);
        var samples = Samples(manifold, Space.All[space], value, count, random);
        string Overlay(string name, Func<double> draw) => folder.Save(name, grid, Enumerable.Range(0, count).Select(_ => draw()));
        string regularizer = Pick("tv|tv|tv|quadratic|huber|1.5|3|tv2|tv+tv2|ic|tgv|mumford-shah|potts|wavelet-l1|wavelet-l0"),
            command = Pick("denoise|denoise|denoise|inpaint|deconvolve");
        string line = string.Join(
            ' ',
            $"{command} {folder.Save("in.npy", [.. grid, .. value], samples)} --manifold {manifold} --regularizer {regularizer} --iterations {Pick("0|7|45")}",
            $"--alpha {Pick("auto|0|0.01|0.3|0.3|20")} --solver {(random.Next(2) == 0 ? "auto" : SolverKind.All[random.Next(SolverKind.All.Count)].Name)}",
            command == "inpaint"
                ? ""
                : Pick($"|||--data l1|--data huber|--data 1.5|--fill all|--weights {Overlay("w.npy", () => random.Next(3) * random.NextDouble())}"),
            command == "deconvolve" ? $"--kernel {Pick("box:1|box:3|gaussian:0.5")}" : "",
            Pick("|||||--isotropic|--diagonals"),
            Pick($"|--mask {Overlay("m.npy", () => Math.Min(1, random.Next(5)))}"));
        Task<Finished> Run(string output, string more) => $"{line} {more}".Split(' ', StringSplitOptions.RemoveEmptyEntries) is var words
            ? Command.RunAsync([.. words[..2], folder[output], .. words[2..]])
            : null;

        var whole = await Run("whole.npy", "--threads 1");
        Assert.True(whole.ExitCode is 0 or 2, $"{line}: {whole.Error}");
        if (whole.ExitCode == 2)
        {
            Assert.Matches(@"error: .*(--\w+|voxel|shape)", whole.Error);
            return false;
        }

        string tile = $"--tile {Pick("1|2|3")}x{Pick("1|2|5")}x{Pick("1|3")}";
        string tiledJob = $"{line} {tile} on {string.Join('x', grid)}";
        var tiled = await Run("tiled.npy", $"--threads 2 {tile}");
        Assert.True(tiled.ExitCode == 0, $"{tiledJob}: {tiled.Error}");
        Assert.True(
            File.ReadAllBytes(folder["whole.npy"]).SequenceEqual(File.ReadAllBytes(folder["tiled.npy"])), tiledJob);
        using var result = ManifoldImage.Open(folder["whole.npy"], new() { Manifold = manifold });
        var kinds = result.Read(Box.Of(result.Size)).Kinds;
        Assert.True(kinds.Index().All(voxel => voxel.Item == VoxelKind.Known || double.IsNaN(samples[voxel.Index * samples.Length / count])), line);
        return true;
    }

    /// <summary>One voxel in eight has no data.</summary>
    private static double[] Samples(string manifold, Space space, int[] value, int count, Random random)
    {
        int width = value.Aggregate(1, (a, b) => a * b);
        VoxelCodec codec = (manifold, value.Length) switch
        {
            ("spd" or "spd-det1", _) => TensorCodec.ForFullMatrices("", value[0], manifold == "spd-det1"),
            ("so3", 2) => new RotationMatrixCodec(),
            ("hyperboloid", _) => new HyperboloidCodec(3),
            ("poincare-ball", _) => new PoincareBallCodec(3),
            ("lch", _) => new ColourCodec(1),
            _ => new EuclideanCodec(width),
        };
        var samples = new double[count * width];
        for (int voxel = 0; voxel < count; voxel++)
        {
            codec.Encode(space.Draw(random), samples.AsSpan(voxel * width, width));
            if (random.Next(8) == 0)
                samples.AsSpan(voxel * width, width).Fill(manifold == "lch" && voxel % 2 == 0 ? 0.5 : double.NaN);
        }

        return samples;
    }
}
