using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>An array seen as a grid of voxels, through a mask if there is one. It owns neither file.</summary>
internal sealed record MaskedArray(ArrayFile File, int GridRank, Overlay? Mask)
{
    public Int3 Size => File.Info.GridSize(GridRank);

    public int SamplesPerVoxel { get; } = File.Info.SamplesPerVoxel(GridRank);

    /// <summary>Boxes of a size that suits one pass over the array.</summary>
    public Tiling Pieces => Tiling.OfAbout(Size, Math.Max(1, (1 << 19) / SamplesPerVoxel));

    /// <summary>The samples of a box. Beyond the mask they are NaN, which is "no data" on every manifold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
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
