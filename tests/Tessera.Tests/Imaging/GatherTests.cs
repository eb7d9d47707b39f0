using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Tests.Imaging;

public sealed class GatherTests
{
    /// <summary>Each seed draws a type, a byte order, a scaling, an order of axes, reversed axes and a mask.</summary>
    [Fact]
    public void GatheredVoxelsAreThoseOfAPlainRead()
    {
        int inRows = 0;
        for (int seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            int[] shape = [random.Next(1, 70), random.Next(1, 50), random.Next(1, 5), random.Next(2, 6)];
            var type = new SampleType(Enum.GetValues<NumberType>()[seed % 11], BigEndian: random.Next(4) == 0);
            var layout = new StridedLayout(new ArrayInfo(shape, type), random.Next(9), FirstAxisFastest: seed % 7 > 0)
            {
                AxisOrder = seed % 5 == 0 ? [3, 0, 1, 2] : seed % 13 == 0 ? [1, 0, 2, 3] : null,
                Scaling = random.Next(2) == 0 ? null : (0.37, -11.1),
                Reversed = random.Next(2) == 0 ? null : [.. shape.Select(_ => random.Next(3) == 0)],
            };
            double[] numbers =
                [.. Enumerable.Range(0, shape.Aggregate((a, b) => a * b)).Select(_ => 9e4 * random.NextDouble() - 3e4)];
            byte[] bytes = [.. new byte[layout.Offset], .. NumberCodec.ToBytes(numbers, type)];
            using var file = new StridedFile("a", ByteStore.Of(bytes), layout, _ => [], FileContext.Local);
            inRows += file.IsStoredInRows(3) ? 1 : 0;

            Int3 size = layout.Info.GridSize(3), start = new(random.Next(size.X), random.Next(size.Y), 0);
            (var box, double share) = (new Box(random.Next(2) * start, size), new[] { 1, 0.95, 0.5, 0.002 }[seed % 4]);
            Int3[] voxels =
            [
                .. Enumerable.Range(0, (int)box.Volume).Select(box.PositionOf)
                    .Where(_ => random.NextDouble() < share).OrderBy(voxel => (voxel.Z, voxel.Y, voxel.X)),
            ];
            int[] samples = [shape[3] - 1, 0];
            using var rows = new VoxelRows(samples.Length, voxels.Length);
            file.Gather(3, new VoxelList(box, voxels, voxels.Length), samples, 0.25, rows);

            double[] all = file.Read(3, box);
            for (int row = 0; row < samples.Length; row++)
            {
                Assert.Equal(
                    voxels.Select(voxel => (float)(0.25 * all[box.IndexOf(voxel) * shape[3] + samples[row]])),
                    rows[row].ToArray());
            }
        }

        Assert.InRange(inRows, 150, 280);
    }
}
