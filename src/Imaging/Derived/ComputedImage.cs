using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>An array that is computed box by box, so that any size can be written in bounded memory.</summary>
/// <param name="Info">Its shape and type, with a grid rank.</param>
/// <param name="Read">The samples of a box, ordered as in <see cref="ArrayFile"/>. Several threads call it at once.</param>
internal sealed record ComputedImage(ArrayInfo Info, Func<Box, double[]> Read)
{
    private const int SamplesPerTile = 1 << 20;

    /// <summary>How many it should compute at a time, if each takes much more memory than its samples, or a wide margin.</summary>
    public long? VoxelsAtOnce { get; init; }

    /// <summary>On the grid of a file, with other values.</summary>
    public static ComputedImage OnGridOf(ArrayFile file, int gridRank, int[] value, Func<Box, double[]> read) => new(
        file.Info with
        {
            Shape = [.. file.Info.Shape[..gridRank], .. value],
            Type = new SampleType(file.Info.Type.AsFloat.Number == NumberType.Float64 ? NumberType.Float64 : NumberType.Float32),
            GridRank = gridRank,
            Spacing = file.Info.Spacing?[..gridRank],
            Hint = ValueHint.None,
            Gradients = null,
            ValueUnit = null,
            White = null,
            Labels = null,
            Extras = [],
        },
        read);

    /// <param name="path">Its extension chooses the format.</param>
    /// <param name="inputs">Files that it must not replace.</param>
    /// <param name="progress">Told the share that is written.</param>
    /// <param name="cancellation">Leaves nothing behind.</param>
    public void Save(
        string path, IEnumerable<string?> inputs, Action<double>? progress = null, CancellationToken cancellation = default)
    {
        using ArrayWriter writer = CreateFile(path, inputs);
        WriteTo(writer, progress, cancellation);
    }

    /// <summary>Fills a new file, and commits it.</summary>
    public void WriteTo(ArrayWriter writer, Action<double>? progress, CancellationToken cancellation)
    {
        int rank = Info.GridRank!.Value;
        var tiling = Tiling.OfAbout(Info.GridSize(rank), Math.Max(VoxelsAtOnce ?? 1, SamplesPerTile / Info.SamplesPerVoxel(rank)));
        Workers.ForEach(tiling.Count, Scratch.Current.Threads, tile => writer.Write(tiling[tile], ReadInParts(tiling[tile])), progress, cancellation);
        writer.Commit(cancellation);
    }

    public double[] ReadInParts(Box box)
    {
        if (VoxelsAtOnce is not { } most || box.Volume <= most)
            return Read(box);
        (int width, int axis) = (Info.SamplesPerVoxel(Info.GridRank!.Value), box.Size.RowAxis());
        var samples = new double[box.Volume * width];
        foreach (Box part in Tiling.OfAbout(box.Size, most).Scattered().Select(part => part.Shift(box.Start)))
        {
            double[] own = Read(part);
            foreach (Int3 start in part.RowStarts(axis))
                Array.Copy(own, part.IndexOf(start) * width, samples, box.IndexOf(start) * width, part.Size[axis] * width);
        }

        return samples;
    }

    public ArrayWriter CreateFile(string path, IEnumerable<string?> inputs) => ArrayFormat.Of(path).Create(path, Info, inputs);
}
