using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>A caller's array in C order. A copy of it is another array.</summary>
internal sealed class MemoryArray(string name, ReadOnlyMemory<double> values, ArrayInfo info) : ArrayFile(name, info)
{
    /// <summary>The copy that <see cref="CreateCopy"/> patches.</summary>
    public double[] Copy { get; private set; } = [];

    public override double[] Read(int gridRank, Box box)
    {
        (Box grid, int width) = (Box.Of(Info.GridSize(gridRank)), Info.SamplesPerVoxel(gridRank));
        var samples = new double[box.Volume * width];
        foreach (Int3 position in box)
            values.Span.Slice(grid.IndexOf(position) * width, width).CopyTo(samples.AsSpan(box.IndexOf(position) * width));
        return samples;
    }

    public override ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles) =>
        new Writer(Copy = values.ToArray(), Box.Of(Info.GridSize(gridRank)), Info.SamplesPerVoxel(gridRank));

    public override void Dispose()
    {
    }

    private sealed class Writer(double[] copy, Box grid, int width) : ArrayWriter
    {
        public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default)
        {
            foreach (Int3 position in box)
            {
                if (box.IndexOf(position) is var voxel && (selected.IsEmpty || selected[voxel]))
                    samples.Slice(voxel * width, width).CopyTo(copy.AsSpan(grid.IndexOf(position) * width));
            }
        }

        public override void Commit(CancellationToken cancellation = default) => cancellation.ThrowIfCancellationRequested();

        public override void Dispose()
        {
        }
    }
}
