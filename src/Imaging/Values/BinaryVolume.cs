using System.Runtime.InteropServices;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>
/// A set of voxels, and the morphology that tidies a mask. Beyond the grid's edge, the set is taken to go on as it
/// ends.
/// </summary>
/// <param name="Size">The grid's.</param>
/// <param name="Inside">One flag per voxel, in raster order.</param>
internal sealed record BinaryVolume(Int3 Size, bool[] Inside)
{
    /// <summary>A part that has less than this share of the largest one's voxels is a crumb.</summary>
    private const double Crumb = 0.2;

    private ReadOnlySpan<byte> Flags => MemoryMarshal.AsBytes(Inside.AsSpan());

    /// <summary>The voxels that have at least so many of the 3×3×3 around them inside.</summary>
    public BinaryVolume WhereAtLeast(int least)
    {
        byte[] counts = SumsOfThree(SumsOfThree(SumsOfThree(Flags, 0), 1), 2);
        return Where(voxel => counts[voxel] >= least);
    }

    public BinaryVolume Eroded() => Not(Not(this).Dilated());

    /// <summary>With the six neighbours of each voxel.</summary>
    public BinaryVolume Dilated()
    {
        (byte[] x, byte[] y, byte[] z) = (SumsOfThree(Flags, 0), SumsOfThree(Flags, 1), SumsOfThree(Flags, 2));
        return Where(voxel => x[voxel] + y[voxel] + z[voxel] > 0);
    }

    public BinaryVolume Within(BinaryVolume other) => Where(voxel => Inside[voxel] && other.Inside[voxel]);

    public BinaryVolume WithoutCrumbs()
    {
        Segments parts = Parts(axes: 3);
        var sizes = new int[Inside.Length];
        for (int voxel = 0; voxel < sizes.Length; voxel++)
            sizes[parts[voxel]] += Inside[voxel] ? 1 : 0;
        double least = Crumb * sizes.Max();
        return Where(voxel => Inside[voxel] && sizes[parts[voxel]] >= least);
    }

    /// <summary>Slice by slice, because a slab may cut the ventricles open.</summary>
    public BinaryVolume WithoutHoles()
    {
        Segments parts = Parts(axes: 2);
        var isOpen = new bool[Inside.Length];
        int voxel = 0;
        foreach (Int3 p in Box.Of(Size))
            isOpen[parts[voxel++]] |= p.X == 0 || p.Y == 0 || p.X == Size.X - 1 || p.Y == Size.Y - 1;
        return Where(index => Inside[index] || !isOpen[parts[index]]);
    }

    private static BinaryVolume Not(BinaryVolume set) => set.Where(voxel => !set.Inside[voxel]);

    private BinaryVolume Where(Func<int, bool> isInside)
    {
        var inside = new bool[Inside.Length];
        for (int voxel = 0; voxel < inside.Length; voxel++)
            inside[voxel] = isInside(voxel);
        return this with { Inside = inside };
    }

    /// <summary>Each voxel's count plus those of its two neighbours along an axis.</summary>
    private byte[] SumsOfThree(ReadOnlySpan<byte> counts, int axis)
    {
        (var sums, int stride) = (new byte[counts.Length], Box.Of(Size).Distance(Int3.Unit(axis)));
        for (int first = 0, length = stride * Size[axis]; first < sums.Length; first += length)
        {
            ReadOnlySpan<byte> own = counts.Slice(first, length);
            for (int i = 0; i < own.Length; i++)
            {
                (int before, int after) = (i < stride ? i : i - stride, i + stride < length ? i + stride : i);
                sums[first + i] = (byte)(own[before] + own[i] + own[after]);
            }
        }

        return sums;
    }

    /// <summary>The connected parts of the set and of the rest, along the first axes.</summary>
    private Segments Parts(int axes)
    {
        var parts = new Segments(Inside.Length);
        for (int axis = axes - 1; axis >= 0; axis--)
        {
            int stride = Box.Of(Size).Distance(Int3.Unit(axis)), length = stride * Size[axis];
            for (int first = 0; first < Inside.Length; first += length)
            {
                for (int voxel = first + stride; voxel < first + length; voxel++)
                {
                    if (Inside[voxel] == Inside[voxel - stride])
                        parts.Join(voxel, voxel - stride);
                }
            }
        }

        return parts;
    }
}
