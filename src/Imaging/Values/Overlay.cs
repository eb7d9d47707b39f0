using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>One number for each voxel of an image: a mask, the voxels to fill, or a channel such as weights.</summary>
internal sealed class Overlay : IDisposable
{
    /// <summary>In pixels. Radar programs differ on which of the two a coordinate names.</summary>
    private const double CornerToCentre = 0.9;

    private readonly ArrayFile? file;
    private readonly Func<Box, double[]> read;

    private Overlay(ArrayFile? file, Func<Box, double[]> read) => (this.file, this.read) = (file, read);

    /// <summary>Null for a mask that was found.</summary>
    public string? Path => file?.Path;

    /// <summary>Of a mask that was found: the voxels, in raster order, at which it begins and ends in turn.</summary>
    public int[]? Runs { get; private init; }

    public ArrayFile? File => file;

    /// <summary>
    /// If both files say where they lie, voxels are matched by their place, and otherwise by their indices.
    /// </summary>
    public static Overlay? Open(Setting setting, string? path, ArrayFile image, int gridRank, bool isLiteral = false)
    {
        if (path is null)
            return null;
        bool isMask = setting is Setting.Mask or Setting.Fill;
        ArrayFile file =
            ArrayFormat.OpenPart(path, image.Context, new Reading { IsMask = isMask, IsLiteral = isLiteral });
        if (file is PictureFile picture)
            file = new PictureOverlay(picture, isMask);
        else if (!isMask && gridRank == 2 && file.Info is { Shape: [_, _, 2], GridRank: 2, Type.IsComplex: false }
            && file.Info.AxisAt(2).Kind != AxisKind.Channel)
            file = GatedFile.BehindAmplitude(file);
        file = AxisRoles.SliceLike(file, image, gridRank);
        try
        {
            return new Overlay(file, Match(setting.Mention(path), file, image, gridRank, isLiteral));
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    /// <summary>A mask from one flag per voxel, in raster order.</summary>
    public static Overlay Of(bool[] inside, Int3 size)
    {
        List<int> runs = [];
        for (int voxel = 0; voxel < inside.Length; voxel++)
        {
            if (inside[voxel] != (voxel > 0 && inside[voxel - 1]))
                runs.Add(voxel);
        }

        return OfRuns([.. runs], size);
    }

    public static Overlay OfRuns(int[] runs, Int3 size) => new(null, box => ReadRuns(runs, Box.Of(size), box)) { Runs = runs };

    public static bool IsSet(double value) => value is not (0 or double.NaN);

    public double[] Read(Box box)
    {
        file?.CountRead(box.Volume);
        return read(box);
    }

    public void Dispose() => file?.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] ReadRuns(int[] runs, Box grid, Box box)
    {
        (double[] values, int axis, int voxel) = (new double[box.Volume], grid.Size.RowAxis(), 0);
        foreach (Int3 start in box.RowStarts(axis))
        {
            int first = grid.IndexOf(start), found = Array.BinarySearch(runs, first), passed = found < 0 ? ~found : found;
            for (int index = first; index < first + box.Size[axis]; index++)
            {
                passed += passed < runs.Length && runs[passed] == index ? 1 : 0;
                values[voxel++] = passed % 2;
            }
        }

        return values;
    }

    private static Func<Box, double[]> Match(string name, ArrayFile file, ArrayFile image, int gridRank, bool isLiteral)
    {
        if (file.Info.Type.IsComplex)
            throw new InputException($"{name} holds complex numbers. Give one real number per voxel.");

        int[] shape = file.Info.Shape, grid = image.Info.Shape[..gridRank];
        bool hasSameShape = shape.AsSpan().TrimEnd(1).SequenceEqual(grid.AsSpan().TrimEnd(1));
        InputException OtherShape() => new(
            $"{name} has the shape {file.Info.ShapeText}, but the grid of {image.Path} is {string.Join('x', grid)}.\n" +
            "Give one on the same grid.");
        bool isOnEarth = !isLiteral && gridRank == 2 && file.Info.GridRank == 2
            && file.Info.Georeference?.Transform is not null && image.Info.Georeference?.Transform is not null;
        Placement? PlaceOf(ArrayInfo info) =>
            isOnEarth ? info.Georeference!.AsPlacement : info.InUnit(image.Info.Unit ?? info.Unit ?? Lengths.Millimetre).Placement;
        if ((PlaceOf(file.Info), PlaceOf(image.Info)) is not ({ IsUsable: true } own, { IsUsable: true } wanted))
            return hasSameShape ? box => file.Read(Math.Min(gridRank, shape.Length), box) : throw OtherShape();
        int rank = Math.Min(3, shape.Length);
        Reordering? Towards(Placement? place, Placement stored) => place is { IsUsable: true } && file.Info.SamplesPerVoxel(rank) == 1
            ? Reordering.Between(place, image.Info.GridSize(gridRank), stored, file.Info.GridSize(rank), isOnEarth ? CornerToCentre : 0.5) : null;

        // Many programs copy a grid and state another unit for it.
        if ((Towards(wanted, own) ?? Towards(wanted.Second, own) ?? Towards(wanted, isOnEarth ? own : file.Info.Placement!)) is { } order)
            return box => order.Read(box, stored => file.Read(rank, stored));
        throw !hasSameShape ? OtherShape() : new InputException(
            $"{name} lies elsewhere {(isOnEarth ? "on the earth" : "in the scanner")} than {image.Path}, by their headers.\n" +
            "Resample it to that grid. " +
            "If only its header is wrong, convert it to .npy, which is matched voxel by voxel.");
    }
}
