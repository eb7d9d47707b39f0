using System.Runtime.CompilerServices;
using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>An array seen as a grid of voxels, through a mask if there is one. It owns neither file.</summary>
internal sealed class MaskedArray
{
    private readonly ArrayFile? mask;

    public MaskedArray(ArrayFile file, int gridRank, ArrayFile? mask)
    {
        (File, GridRank, this.mask) = (file, gridRank, mask);
        Size = file.Info.GridSize(gridRank);
        SamplesPerVoxel = file.Info.SamplesPerVoxel(gridRank);
        if (mask is null)
            return;
        ReadOnlySpan<int> grid = file.Info.Shape.AsSpan(0, gridRank), maskShape = mask.Info.Shape;
        if (!maskShape.TrimEnd(1).SequenceEqual(grid.TrimEnd(1)))
        {
            string gridText = string.Join('x', grid.ToArray());
            throw new InputException(
                $"--mask {mask.Path} has the shape {mask.Info.ShapeText}, but the grid of {file.Path} is {gridText}.\n"
                + "Give a mask on the same grid.");
        }
        if (mask.Info.Type.IsComplex)
            throw new InputException($"--mask {mask.Path} holds complex numbers. Give one that is 1 inside and 0 outside.");
    }

    public ArrayFile File { get; }

    public int GridRank { get; }

    public Int3 Size { get; }

    public int SamplesPerVoxel { get; }

    public string? MaskPath => mask?.Path;

    /// <summary>The samples of a box. Where the mask is zero or NaN they are NaN, which is "no data" on every manifold.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Read(Box box)
    {
        double[] samples = File.Read(GridRank, box);
        double[] inside = mask?.Read(Math.Min(GridRank, mask.Info.Shape.Length), box) ?? [];
        for (int voxel = 0; voxel < inside.Length; voxel++)
        {
            if (inside[voxel] is 0 or double.NaN)
                samples.AsSpan(voxel * SamplesPerVoxel, SamplesPerVoxel).Fill(double.NaN);
        }
        return samples;
    }
}
