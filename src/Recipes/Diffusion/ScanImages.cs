using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Diffusion;

/// <summary>
/// A view of some images of a scan. Complex ones are seen as their magnitudes, because motion gives each image a phase
/// of its own that says nothing about diffusion.
/// </summary>
internal sealed class ScanImages : ArrayFile
{
    private readonly ArrayFile scan;
    private readonly int[] images;

    private ScanImages(ArrayFile scan, int rank, int[] images)
        : base(
            scan.Path,
            scan.Info with
            {
                Shape = [.. scan.Info.Shape[..rank], images.Length],
                GridRank = rank,
                Type = scan.Info.Type with { IsComplex = false },
            },
            scan.Context) => (this.scan, this.images) = (scan, images);

    /// <summary>Returns the scan itself if all its images are wanted and they are real.</summary>
    public static ArrayFile Of(ArrayFile scan, int rank, int[] images) =>
        !scan.Info.Type.IsComplex && images.Length == scan.Info.SamplesPerVoxel(rank)
            ? scan
            : new ScanImages(scan, rank, images);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double[] Read(int gridRank, Box box)
    {
        double[] all = scan.Read(gridRank, box), some = new double[box.Volume * images.Length];
        bool isComplex = scan.Info.Type.IsComplex;
        for (int from = 0, to = 0, width = scan.Info.SamplesPerVoxel(gridRank); from < all.Length; from += width)
        {
            foreach (int k in images)
                some[to++] = isComplex ? double.Hypot(all[from + 2 * k], all[from + 2 * k + 1]) : all[from + k];
        }

        return some;
    }

    public override bool IsStoredInRows(int gridRank) => scan.IsStoredInRows(gridRank);

    public override void Gather(int gridRank, VoxelList voxels, int[] samples, double factor, VoxelRows rows)
    {
        if (scan.Info.Type.IsComplex)
            base.Gather(gridRank, voxels, samples, factor, rows);
        else
            scan.Gather(gridRank, voxels, Array.ConvertAll(samples, sample => images[sample]), factor, rows);
    }

    public override void CountRead(long samples) => scan.CountRead(samples * scan.Info.Type.Parts);

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        throw new NotSupportedException("A scan is only read.");

    public override void Dispose()
    {
    }
}
