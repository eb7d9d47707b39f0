using System.Runtime.CompilerServices;
using Tessera.Imaging.Values;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Imaging.Derived;

/// <summary>Those tensors of a box that have data, with one eigen-decomposition that serves all their maps.</summary>
internal sealed class DecomposedTensors
{
    private readonly double[] tensors, spectra, anisotropies;
    private readonly int volume;

    /// <param name="entries">Six for each voxel of the box. They are overwritten.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public DecomposedTensors(double[] entries)
    {
        (tensors, volume, int count) = (entries, entries.Length / 6, 0);
        var voxels = new int[volume];
        for (int voxel = 0; voxel < volume; voxel++)
        {
            if (!VoxelCodec.HasData(entries.AsSpan(6 * voxel, 6)))
                continue;
            SymmetricTensor.Of(entries.AsSpan(6 * voxel)).CopyTo(entries.AsSpan(6 * count));
            voxels[count++] = voxel;
        }

        (Voxels, spectra) = (voxels[..count], Spectra.Of(entries.AsSpan(0, 6 * count)));
        anisotropies = new double[count];
        for (int i = 0; i < count; i++)
            anisotropies[i] = Tensor(i).FractionalAnisotropy;
    }

    /// <summary>The place of each in the box's raster order.</summary>
    public int[] Voxels { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public SymmetricTensor Tensor(int index) => SymmetricTensor.Of(tensors.AsSpan(6 * index, 6));

    public double FractionalAnisotropy(int index) => anisotropies[index];

    /// <summary>From the largest down.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Eigenvalue(int index, int rank) => spectra[Spectra.Width * index + rank];

    /// <summary>In the tensors' own frame.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double MainDirection(int index, int axis) => spectra[Spectra.Width * index + 3 + axis];

    /// <summary>
    /// From some numbers for each tensor to as many for every voxel of the box, with zeros for the others.
    /// </summary>
    public double[] Spread(double[] values, int width)
    {
        var all = new double[volume * width];
        for (int i = 0; i < values.Length; i++)
            all[Voxels[i / width] * width + i % width] = values[i];
        return all;
    }
}
