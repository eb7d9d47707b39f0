using Tessera.Imaging;
using Tessera.Imaging.Formats;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Coordinator.Planning;

/// <summary>
/// The memory of the outputs that the coordinator holds whole. They are made one after another, when the tiles are
/// gone, so each need only fit by itself.
/// </summary>
internal static class OutputMemory
{
    /// <summary>The drawing libraries and their fonts take this much.</summary>
    public const long BytesOfDrawing = 20_000_000;

    /// <summary>A figure shows at most this many cells along a side of a slice, or along a signal.</summary>
    private const int MostCells = 1024, MostSamples = 4000;

    /// <summary>The two panels take this much for each cell, and for each coordinate of its point.</summary>
    private const int BytesPerCell = 64, BytesPerCoordinate = 40;

    /// <summary>The colours of a tensor come from its eigenvectors, which take this much more.</summary>
    private const int BytesPerTensor = 220;

    /// <summary>A new picture is held as pixels, as a copy for the encoder, and encoded.</summary>
    private const int BytesPerPixel = 4, CopiesOfPixels = 3;

    /// <summary>A number of a new table is held as it is, and several times as text.</summary>
    private const int BytesPerTableNumber = 160;

    /// <summary>Returns the bytes that the output holds while the tiles are being solved.</summary>
    /// <exception cref="InputException">An output does not fit.</exception>
    public static long Check(JobPlan plan, long memory)
    {
        (IRestorable input, SidePaths beside, string target) = (plan.Input, plan.Spec.Beside, plan.Spec.Target);
        long files = input.Files.Sum(file => file.WorkingBytes(threads: 1)), voxels = input.Size.Volume;
        long Whole(string? path, int width, long besides)
        {
            (long held, long most) = path is null ? default : OfFile(path, voxels, width);
            if (most + besides > 0)
                MemoryLimit.Require(memory, files + most + besides, $"writing {path}", "write it as .npy");
            return held;
        }

        // A copy of a picture or a table is counted among the working bytes of the input.
        bool isCopy = Path.GetExtension(target).Equals(
            Path.GetExtension(input.Paths[0]), StringComparison.OrdinalIgnoreCase);
        long held = isCopy ? 0 : Whole(target, input.Manifold.Coordinates, 0);
        if (beside.Edges is not null)
            held += Whole(beside.Edges, 1, voxels * JumpMap.BytesPerVoxel);
        if (beside.Labels is not null)
            held += Whole(beside.Labels, 1, voxels * JumpMap.BytesPerLabelledVoxel);
        if (beside.Picture is not null)
        {
            long bytes = files + OfFigure(input.Size, input.Manifold);
            MemoryLimit.Require(memory, bytes, $"drawing {beside.Picture}", "leave the picture out");
        }

        return held;
    }

    /// <summary>A volume is shown by its middle slice across the last axis.</summary>
    private static long OfFigure(Int3 grid, ManifoldSpec manifold)
    {
        int[] sides = [.. new[] { grid.X, grid.Y, grid.Z }.Where(side => side > 1).Take(2)];
        int stride = (sides.DefaultIfEmpty(1).Max() - 1) / (sides.Length < 2 ? MostSamples : MostCells) + 1;
        long cells = sides.Aggregate(1L, (product, side) => product * ((side - 1) / stride + 1));
        int ofPoint = BytesPerCoordinate * manifold.Coordinates + (manifold.MatrixSize > 0 ? BytesPerTensor : 0);
        return BytesOfDrawing + cells * (BytesPerCell + ofPoint);
    }

    /// <summary>Returns what a new file holds from the start, and while it is saved.</summary>
    private static (long Held, long Most) OfFile(string path, long voxels, int width) =>
        PictureFile.IsNamedLikeOne(path) ? (BytesPerPixel * voxels, CopiesOfPixels * BytesPerPixel * voxels)
        : ArrayFormat.IsTable(path) ? (sizeof(double) * voxels * width, BytesPerTableNumber * voxels * width)
        : default;
}
