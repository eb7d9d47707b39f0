using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;

namespace Tessera.Bench;

/// <summary>What it costs that each slice of a batch is a job of its own.</summary>
internal static class BatchBench
{
    private const int Rows = 10, Columns = 20;
    private const string Options = "--alpha 0.5 --tolerance 0 --iterations 200";

    public static void Run(Bench bench)
    {
        var table = new Table(
            $"{Rows * Columns} slices beside one image of their total size, under `{Options}`:",
            "manifold", "slice", "batch, seconds", "one image, seconds", "ratio");
        (string Manifold, int Side)[] cases =
            [("circle", 32), ("circle", 64), ("circle", 128), ("spd", 32), ("spd", 64)];
        foreach ((string manifold, int side) in cases)
        {
            string batch = Save(bench["batch.npy"], manifold, [Rows * Columns, side, side]);
            string whole = Save(bench["whole.npy"], manifold, [Rows * side, Columns * side]);
            (double apart, double together) = Bench.InTurns(
                () => bench.Denoise(batch, $"--manifold {manifold} {Options} --batch 1").WallSeconds,
                () => bench.Denoise(whole, $"--manifold {manifold} {Options}").WallSeconds);
            table.Row($"`{manifold}`", $"{side}×{side}", $"{apart:f2}", $"{together:f2}", $"{apart / together:f2}");
        }
    }

    /// <summary>Noise around one angle, or around one tensor.</summary>
    private static string Save(string path, string manifold, int[] grid)
    {
        var random = new Random(1);
        double[] mean = manifold == "spd" ? [2, 0, 0, 2, 0, 2] : [0];
        int[] shape = manifold == "spd" ? [.. grid, 3, 3] : grid;
        double[] Voxel() => Array.ConvertAll(mean, entry => entry + random.NextDouble() - 0.5) switch
        {
            [var xx, var xy, var xz, var yy, var yz, var zz] => [xx, xy, xz, xy, yy, yz, xz, yz, zz],
            var angle => angle,
        };
        var info = new ArrayInfo(shape, new SampleType(NumberType.Float32)) { GridRank = grid.Length };
        new ComputedImage(info, box => [.. Enumerable.Range(0, (int)box.Volume).SelectMany(_ => Voxel())])
            .Save(new Destination(path, FileContext.Local));
        return path;
    }
}
