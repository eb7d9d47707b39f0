using System.Numerics;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>A caller's array in C order. A copy of it is another array.</summary>
internal sealed class MemoryArray(string name, MemoryArray.Reader values, ArrayInfo info, FileContext context)
    : ArrayFile(name, info, context)
{
    /// <summary>Fills the samples, from this place in the array on.</summary>
    public delegate void Reader(int first, Span<double> samples);

    /// <summary>The copy that <see cref="CreateCopy"/> patches.</summary>
    public double[] Copy { get; private set; } = [];

    public static MemoryArray Of<TNumber>(
        string name, ReadOnlyMemory<TNumber> values, ArrayInfo info, FileContext context)
        where TNumber : INumberBase<TNumber> => new(
        name,
        (first, samples) =>
        {
            ReadOnlySpan<TNumber> own = values.Span[first..];
            for (int i = 0; i < samples.Length; i++)
                samples[i] = double.CreateTruncating(own[i]);
        },
        info,
        context);

    public override double[] Read(int gridRank, Box box)
    {
        (Box grid, int width) = (Box.Of(Info.GridSize(gridRank)), Info.SamplesPerVoxel(gridRank));
        var samples = new double[box.Volume * width];
        foreach (Int3 position in box)
            values(grid.IndexOf(position) * width, samples.AsSpan(box.IndexOf(position) * width, width));
        return samples;
    }

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        new Writer(Copy = Read(1, Box.Of(Info.GridSize(1))), Box.Of(Info.GridSize(gridRank)), Info.SamplesPerVoxel(gridRank));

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
