using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Values;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Bench;

internal static class ManifoldBench
{
    private const int Side = 512, Iterations = 100;

    public static void Run(Bench bench)
    {
        string[] solvers = ["cppa", "auto --precision double", "auto --precision single"];
        var table = new Table(
            $"Nanoseconds per voxel and iteration on {Side}x{Side} random points, one thread:", ["manifold", .. solvers.Select(name => $"`{name}`")]);
        foreach ((string name, int[] value, VoxelCodec codec) in new (string, int[], VoxelCodec)[]
        {
            ("euclidean", [], new EuclideanCodec(1)), ("circle", [], new AngleCodec(Math.Tau, fromZero: false)), ("lch", [3], new ColourCodec(1)),
            ("sphere", [3], new DirectionCodec(new SphereSpec(3))), ("axis", [3], new DirectionCodec(new AxisSpec(3))),
            ("so3", [4], new DirectionCodec(new RotationSpec())), ("hyperboloid", [3], new HyperboloidCodec(3)),
            ("gaussian", [2], HalfSpaceCodec.Gaussians), ("spd", [2, 2], TensorCodec.ForFullMatrices("", 2)),
            ("spd", [3, 3], TensorCodec.ForFullMatrices("")),
            ("spd", [4, 4], TensorCodec.ForFullMatrices("", 4)),
            ("spd", [9, 9], TensorCodec.ForFullMatrices("", 9)),
        })
        {
            var info = new ArrayInfo([Side, Side, .. value], new SampleType(NumberType.Float64)) { GridRank = 2 };
            new ComputedImage(info, box => RandomPoints(box, codec, info.SamplesPerVoxel(2)))
                .Save(LocalFiles.At(bench["points.npy"]));
            Run Solve(string solver) => bench.FastestSolve(
                bench["points.npy"], $"--manifold {name} --alpha 0.1 --threads 1 --tolerance "
                    + $"0 --iterations {(value is [> 4, _] ? Iterations / 20 : Iterations)} --solver {solver}");
            table.Row([$"`{name}` {string.Join('x', value)}".TrimEnd(),
                .. solvers.Select(solver => $"{Solve(solver).SecondsPerIteration * 1e9 / (Side * Side):f1}")]);
        }
    }

    /// <summary>Coordinates from 0.1 to 0.4, with a heavier diagonal for tensors from 3×3 on, are valid on every manifold once they are normalised.</summary>
    private static double[] RandomPoints(Box box, VoxelCodec codec, int width)
    {
        var samples = new double[box.Volume * width];
        var point = new double[codec.Manifold.Coordinates];
        foreach (Int3 position in box)
        {
            var random = new VoxelRandom(1, position);
            for (int i = 0; i < point.Length; i++)
                point[i] = 0.1 + 0.3 * random.Uniform();
            for (int left = codec.Manifold.MatrixSize, i = 0; left > 0; i += left--)
                point[i] += 1;
            codec.Encode(point, samples.AsSpan(box.IndexOf(position) * width, width));
        }

        return samples;
    }
}
