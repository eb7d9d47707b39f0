using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>An array seen as a grid of voxels, through a mask if there is one. It owns neither file.</summary>
internal sealed record MaskedArray(ArrayFile File, int GridRank, Overlay? Mask)
{
    /// <summary>
    /// A piece that follows the file's rows has about this many samples, and at most this many voxels.
    /// </summary>
    private const int SamplesInRows = 1 << 20, VoxelsInRows = 1 << 14;

    /// <summary>Such a piece is as thick as a cell of a noise map, and at most this long.</summary>
    private const int Thickness = 4, LongestRow = 256;

    public Int3 Size => File.Info.GridSize(GridRank);

    public int SamplesPerVoxel { get; } = File.Info.SamplesPerVoxel(GridRank);

    /// <summary>Boxes of a size that suits one pass over the array.</summary>
    public Tiling Pieces => Tiling.OfAbout(Size, Math.Max(1, (1 << 19) / SamplesPerVoxel));

    /// <summary>The boxes in which <see cref="Gather"/> gets through the whole file fastest.</summary>
    public Tiling PiecesToGather
    {
        get
        {
            if (!File.IsStoredInRows(GridRank))
                return Pieces;
            (Int3 size, int voxels) = (Size, Math.Clamp(SamplesInRows / SamplesPerVoxel, 1, VoxelsInRows));
            int x = Math.Min(size.X, Math.Clamp(voxels / Thickness / Thickness * Thickness, Thickness, LongestRow));
            int y = Math.Max(1, voxels / x / Math.Min(size.Z, Thickness) / Thickness) * Thickness;
            return new Tiling(size, Int3.Min(size, new Int3(x, y, Thickness)));
        }
    }

    /// <summary>The voxels of a box that lie within the mask, with the first axis running fastest.</summary>
    /// <param name="box">The voxels to choose from.</param>
    /// <param name="isSparse">
    /// Whether to take only every fourth: those whose coordinates are all even or all odd.
    /// </param>
    public VoxelList Inside(Box box, bool isSparse = false)
    {
        (double[]? inside, int count, int step) = (Mask?.Read(box), 0, isSparse ? 2 : 1);
        var positions = new Int3[inside is null ? box.Volume : inside.Length - inside.AsSpan().Count(0)];
        for (int z = box.Start.Z; z < box.End.Z; z++)
        {
            for (int y = box.Start.Y + (box.Start.Y + z) % step; y < box.End.Y; y += step)
            {
                for (int x = box.Start.X + (box.Start.X + z) % step; x < box.End.X; x += step)
                {
                    if (inside is null || Overlay.IsSet(inside[box.IndexOf(new Int3(x, y, z))]))
                        positions[count++] = new Int3(x, y, z);
                }
            }
        }

        return new VoxelList(box, positions, count);
    }

    /// <summary>All samples of some voxels, times a power of two. The caller disposes of them.</summary>
    public VoxelRows Gather(VoxelList voxels, double factor)
    {
        var rows = new VoxelRows(SamplesPerVoxel, voxels.Count);
        if (voxels.Count > 0)
            File.Gather(GridRank, voxels, [.. Enumerable.Range(0, SamplesPerVoxel)], factor, rows);
        File.CountRead((long)voxels.Count * SamplesPerVoxel);
        return rows;
    }

    /// <summary>The samples of a box. Beyond the mask they are NaN, which is "no data" on every manifold.</summary>
    public double[] Read(Box box)
    {
        double[] inside = Mask?.Read(box) ?? [];
        bool isAllOutside = Mask is not null && !Array.Exists(inside, Overlay.IsSet);
        double[] samples = isAllOutside ? new double[box.Volume * SamplesPerVoxel] : File.Read(GridRank, box);
        File.CountRead(isAllOutside ? 0 : samples.Length);
        for (int voxel = 0; voxel < inside.Length; voxel++)
        {
            if (!Overlay.IsSet(inside[voxel]))
                samples.AsSpan(voxel * SamplesPerVoxel, SamplesPerVoxel).Fill(double.NaN);
        }

        return samples;
    }
}
