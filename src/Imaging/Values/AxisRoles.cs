using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>
/// Decides which axes of a file are batch axes and which are periodic, from the options and from the file.
/// </summary>
internal static class AxisRoles
{
    /// <summary>A slice's state is kept until all are done, and its report with it.</summary>
    private const int MostSlices = 100_000;

    /// <summary>The place of the axis that the user names, or numbers from 1.</summary>
    public static int Find(Setting setting, string word, ArrayInfo info, string path)
    {
        ArrayAxis[] axes = [.. info.Shape.Select((_, axis) => info.AxisAt(axis))];
        IEnumerable<string> choices =
            from one in axes.Zip(info.Shape, (axis, length) => (axis, length))
            orderby one.axis.Number
            select $"{one.axis.Number}{(one.axis.Name == "" ? "" : $" {one.axis.Label}")} (of length {one.length})";
        return TryFind(word, axes) ?? throw new InputException(
            $"{setting.Mention(word)} is no axis of {path}.\n" +
            $"Give a name or a number from 1: {string.Join(", ", choices)}.");
    }

    /// <summary>An axis without a name goes by the usual names of its kind, if it is the only one of that.</summary>
    public static int? TryFind(string word, ArrayAxis[] axes)
    {
        Func<ArrayAxis, bool>[] tests =
        [
            axis => int.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
                && axis.Number == number,
            axis => axis.Name == word && word != "",
            axis => axis.Name.Equals(word, StringComparison.OrdinalIgnoreCase) && word != "",
            axis => axis.Kind is AxisKind.Time or AxisKind.Batch or AxisKind.Channel
                && axis.Kind == ArrayAxis.KindByName(word),
            axis => axis is { Name: "", Kind: AxisKind.Component } && ArrayAxis.KindByName(word) == AxisKind.Channel,
        ];
        return tests.Select(test => axes.Index().Where(one => test(one.Item)).ToArray())
            .FirstOrDefault(found => found.Length > 0) is [var only] ? only.Index : null;
    }

    /// <summary>
    /// The batch axes are those that the user names, and those that the file says are unrelated images. If more than
    /// three axes of space and time are left, time joins them. So do the channels, unless the manifold takes them.
    /// </summary>
    public static Slicing Batch(ArrayFile file, ImageOptions options, ValueKind? named)
    {
        ArrayInfo info = file.Info;
        SortedSet<int> batch = [.. options.Batch.Select(word => Find(Setting.Batch, word, info, file.Path))];
        int[] Others(Func<ArrayAxis, bool> test) =>
            [.. Enumerable.Range(0, info.Shape.Length).Except(batch).Where(axis => test(info.AxisAt(axis)))];
        Slicing With(IEnumerable<int> more) => new(info, [.. batch.Union(more).Order()]);
        if (options.IsWhole || options.IsLiteral)
            return With([]);

        int gridAxes = info.GridRank ?? info.Shape.Length;
        batch.UnionWith(Others(axis => axis.CountsVoxels)
            .Where(axis => info.Shape[axis] > 1 && (axis >= gridAxes || info.AxisAt(axis).Kind == AxisKind.Batch)));
        int[] grid =
            Array.FindAll(Others(axis => axis.CountsVoxels || axis.Kind == AxisKind.Unknown), axis => axis < gridAxes);
        int[] stated = Array.FindAll(grid, axis => info.AxisAt(axis).CountsVoxels);
        bool Fits(Slicing slicing) => slicing.Kept.Length > 0 && slicing.Describe(0) is var slice
            && (named ?? ValueKind.Guess(slice, options))?.TryGridRank(slice, options) is { } rank
            && !slice.Axes.Take(rank).Where((axis, i) => axis.Kind == AxisKind.Channel && slice.Shape[i] > 1).Any();
        IEnumerable<int> spare =
            stated.OrderBy(axis => info.Shape[axis] > 1).ThenBy(axis => info.AxisAt(axis).Kind != AxisKind.Time);
        batch.UnionWith([.. spare.Take(stated.Length - 3)]);

        int[] channels = Others(axis => axis.Kind == AxisKind.Channel);
        Slicing chosen = Enumerable.Range(0, channels.Length + 1).Select(count => With(channels[^count..]))
            .FirstOrDefault(Fits) ?? With([]);
        if (chosen.Kept.All(axis => axis >= gridAxes))
            throw new InputException(
                $"{Setting.Batch.Mention()} leaves {file.Path} no axis for its grid. Name fewer axes.");
        return chosen.Count <= MostSlices ? chosen : throw new InputException(
            $"{file.Path} has {chosen.Count:N0} slices along its batch axes; the limit is {MostSlices:N0}. " +
            "Cut it into parts.");
    }

    /// <summary>
    /// For each axis of the grid, 1 if the user says that it is periodic, and 1 if the file shows it.
    /// </summary>
    public static (Int3 Given, Int3 Found) Periodic(ArrayFile file, int gridRank, ImageOptions options)
    {
        (ArrayInfo info, Int3 given, Int3 found) = (file.Info, Int3.Zero, Int3.Zero);
        foreach (string word in options.Periodic)
        {
            Slicing slicing = (file as SlicedFile)?.Slicing ?? new Slicing(info, []);
            int axis = Array.IndexOf(slicing.Kept, Find(Setting.Periodic, word, slicing.Whole, file.Path));
            given = axis >= 0 && axis < gridRank ? given.With(axis, 1) : throw new InputException(
                $"{Setting.Periodic.Mention(word)} is no part of the grid of {file.Path}. " +
                "Name an axis along which voxels are neighbours.");
        }

        for (int axis = 0; axis < gridRank; axis++)
        {
            bool isLongitude = axis == gridRank - 1
                && info.Georeference is { System.IsGeographic: true, Transform: [_, var step, 0, _, 0, _] }
                && ArrayAxis.GoesRound(info.Shape[axis], step);
            found = found.With(axis, isLongitude || info.AxisAt(axis).IsPeriodic ? 1 : 0);
        }

        return (given, found);
    }

    /// <summary>
    /// Cuts a mask or weights as its image is cut. It may have all the batch axes, or lack some and serve all their
    /// slices. A file that fits neither way is returned as it is.
    /// </summary>
    public static ArrayFile SliceLike(ArrayFile overlay, ArrayFile image, int gridRank)
    {
        if (image is not SlicedFile { Slicing: var slicing, Slice: var slice })
            return overlay;
        (int[] grid, int[] place, int[] shape) = (slicing.Kept[..gridRank], slicing.PlaceOf(slice), overlay.Info.Shape);
        for (int subset = (1 << slicing.Axes.Length) - 1; subset > 0; subset--)
        {
            int[] shared = [.. slicing.Axes.Where((_, i) => (subset >> i & 1) == 1)], all = [.. grid.Concat(shared)];

            // The image's channels have been moved behind its grid. The overlay may have them there, or where they are
            // stored.
            foreach (int[] order in new[]
            {
                all.Order().ToArray(),
                [.. all.OrderBy(axis => slicing.Whole.AxisAt(axis).Number)],
            })
            {
                if (shape.Length < order.Length || !order.Where(grid.Contains).SequenceEqual(grid)
                    || !order.Select(axis => slicing.Whole.Shape[axis]).Concat(shape.Skip(order.Length).Select(_ => 1))
                        .SequenceEqual(shape))
                    continue;
                var own = new Slicing(
                    overlay.Info, [.. order.Index().Where(one => shared.Contains(one.Item)).Select(one => one.Index)]);
                return new SlicedFile(
                    overlay,
                    own,
                    own.SliceAt(own.Axes.Select(axis => place[Array.IndexOf(slicing.Axes, order[axis])])));
            }
        }

        return overlay;
    }
}
