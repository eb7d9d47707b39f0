using System.Globalization;
using MathNet.Numerics.Distributions;
using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;

namespace Tessera.Bench;

/// <summary>
/// The bench's brain, stretched to a grid and scanned in simulation: 16-bit magnitudes at b = 1000 with an SNR of 15,
/// of which every sixteenth is unweighted. Its files are STEM.nii, STEM.bval, STEM.bvec and STEM-mask.nii.
/// </summary>
internal sealed record SimulatedScan(string Stem) : IDisposable
{
    private const double B = 1000, S0 = 1000, Sigma = S0 / 15;

    public string Images => $"{Stem}.nii";

    public string Mask => $"{Stem}-mask.nii";

    public string BValues => $"{Stem}.bval";

    public string Vectors => $"{Stem}.bvec";

    public static SimulatedScan Of(Bench bench, Int3 size, int volumes)
    {
        var scan = new SimulatedScan(bench[$"scan-{size}x{volumes}"]);
        using var image = ManifoldImage.Open(bench.Brain, new ImageOptions(), FileContext.Local);
        Patch brain = image.Read(Box.Of(image.Size));
        double[] tensors = brain.Spread(brain.Points, 6);
        double[][] directions = [.. Enumerable.Range(0, volumes).Select(k => Direction(k, volumes))];
        double[][] design = [.. directions.Select(g => TensorFit.DesignRow([.. g.Select(x => x * Math.Sqrt(B))]))];
        int Source(Int3 voxel) => brain.Box.IndexOf(voxel * image.Size / size);
        bool IsInside(Int3 voxel) => brain.Kinds[Source(voxel)] == VoxelKind.Known;

        double[] Signals(Box box)
        {
            (var signals, int next) = (new double[box.Volume * volumes], 0);
            var noise = new Normal(0, Sigma, new Random(Box.Of(size).IndexOf(box.Start)));
            foreach (Int3 voxel in box)
            {
                Span<double> tensor = tensors.AsSpan(6 * Source(voxel), 6);
                foreach (double[] row in design)
                {
                    double amplitude = IsInside(voxel) ? S0 * TensorFit.Attenuation(row, tensor) : 0;
                    signals[next++] = Math.Round(double.Hypot(amplitude + noise.Sample(), noise.Sample()));
                }
            }

            return signals;
        }

        Save(scan.Images, [size.X, size.Y, size.Z, volumes], NumberType.Int16, Signals);
        Save(scan.Mask, [size.X, size.Y, size.Z], NumberType.UInt8, box =>
            [.. Enumerable.Range(0, (int)box.Volume).Select(i => IsInside(box.PositionOf(i)) ? 1.0 : 0)]);
        File.WriteAllText(scan.BValues, Line(directions.Select(g => g is [0, 0, 0] ? 0 : B)));
        File.WriteAllLines(scan.Vectors, Enumerable.Range(0, 3).Select(axis => Line(directions.Select(g => g[axis]))));
        return scan;
    }

    public void Dispose() => Array.ForEach([Images, $"{Images}.gz"], File.Delete);

    /// <summary>The points of a Fibonacci spiral cover a hemisphere evenly.</summary>
    private static double[] Direction(int k, int count)
    {
        (double height, double turn) = ((k + 0.5) / count, k * Math.PI * (3 - Math.Sqrt(5)));
        double ring = Math.Sqrt(1 - height * height);
        return k % 16 == 0 ? [0, 0, 0] : [ring * Math.Cos(turn), ring * Math.Sin(turn), height];
    }

    private static string Line(IEnumerable<double> numbers) =>
        string.Join(' ', numbers.Select(number => number.ToString(CultureInfo.InvariantCulture)));

    private static void Save(string path, int[] shape, NumberType type, Func<Box, double[]> read)
    {
        var info = new ArrayInfo(shape, new SampleType(type))
        {
            GridRank = 3,
            Spacing = [1.5, 1.5, 1.5],
            Placement = new Placement([[-1.5, 0, 0], [0, 1.5, 0], [0, 0, 1.5]], [0, 0, 0]),
        };
        new ComputedImage(info, read).Save(LocalFiles.At(path));
    }
}
