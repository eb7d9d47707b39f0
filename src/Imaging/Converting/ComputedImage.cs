using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Converting;

/// <summary>An array that is computed box by box, so that any size can be written in bounded memory.</summary>
/// <param name="Info">Its shape and type, with a grid rank.</param>
/// <param name="Read">The samples of a box, ordered as in <see cref="ArrayFile"/>. Several threads call it at once.</param>
internal sealed record ComputedImage(ArrayInfo Info, Func<Box, double[]> Read)
{
    private const int SamplesPerTile = 1 << 20;

    /// <summary>How many it should compute at a time, if each takes much more memory than its samples, or a wide margin.</summary>
    public long? VoxelsAtOnce { get; init; }

    /// <summary>On the grid of a file, with other values.</summary>
    public static ComputedImage OnGridOf(ArrayFile file, int gridRank, int[] value, Func<Box, double[]> read)
    {
        // A spacing and a geotransform belong to the axes of space, so they go if the grid ends before those do.
        ArrayInfo info = file.Info;
        bool isCut = info.GridRank is null && (info with { GridRank = gridRank }).HasVoxelsBehindGrid
            || info.Spacing?.Length < gridRank;
        return new(
            info with
            {
                Shape = [.. info.Shape[..gridRank], .. value],
                Axes = [.. info.Axes.Take(gridRank)],
                Type = new SampleType(
                    info.Type.AsFloat.Number == NumberType.Float64 ? NumberType.Float64 : NumberType.Float32),
                GridRank = gridRank,
                Spacing = isCut ? null : info.Spacing?[..gridRank],
                Georeference =
                    isCut && info.Georeference is { } place ? new GeoPlace(null, place.System) : info.Georeference,
                Hint = ValueHint.None,
                Gradients = null,
                ValueUnit = null,
                White = null,
                Labels = null,
                Extras = isCut && (info.Spacing ?? info.Georeference?.Transform) is not null
                    && info.Axes.All(axis => axis.Coordinates is null) ? ["the spacing and the position"] : [],
            },
            read);
    }

    /// <param name="destination">Its path chooses the format. Cancelling its context leaves nothing behind.</param>
    /// <param name="progress">Told the share that is written.</param>
    public void Save(Destination destination, Action<double>? progress = null)
    {
        var reservations = new Reservations();
        using ArrayWriter writer = CreateFile(destination with { Reservations = reservations });
        reservations.CheckRoom();
        WriteTo(writer, destination.Context, progress);
    }

    /// <summary>Fills a new file, and commits it.</summary>
    public void WriteTo(ArrayWriter writer, FileContext context, Action<double>? progress = null)
    {
        int rank = Info.GridRank!.Value;
        var tiling = Tiling.OfAbout(Info.GridSize(rank), Math.Max(VoxelsAtOnce ?? 1, SamplesPerTile / Info.SamplesPerVoxel(rank)));
        void Write(int tile) => writer.Write(tiling[tile], ReadInParts(tiling[tile]));
        Workers.ForEach(tiling.Count, context.ThreadsWithinMemory, Write, progress, context.Cancellation);
        writer.Commit(context.Cancellation);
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

    public ArrayWriter CreateFile(Destination destination) => ArrayFormat.Of(destination).Create(destination, Info);
}
