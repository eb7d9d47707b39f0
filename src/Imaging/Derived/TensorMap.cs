using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Imaging.Derived;

/// <summary>A map of a tensor image, and the table of all of them. Voxels without data become zero.</summary>
/// <param name="Name">As FSL's dtifit has it, if it has that map.</param>
/// <param name="Components">1 or 3.</param>
/// <param name="Formula">One component of one voxel.</param>
internal sealed record TensorMap(string Name, int Components, Func<TensorMap.Voxel, int, double> Formula)
{
    public static IReadOnlyList<TensorMap> All { get; } =
    [
        new("FA", 1, (voxel, _) => voxel.Tensor.FractionalAnisotropy),
        new("MD", 1, (voxel, _) => voxel.Tensor.MeanDiffusivity),
        new("L1", 1, (voxel, _) => voxel.Eigenvalue(0)),
        new("L2", 1, (voxel, _) => voxel.Eigenvalue(1)),
        new("L3", 1, (voxel, _) => voxel.Eigenvalue(2)),
        new("RD", 1, (voxel, _) => (voxel.Eigenvalue(1) + voxel.Eigenvalue(2)) / 2),
        new("V1", 3, (voxel, axis) => voxel.MainDirection(axis)),
        new("colourFA", 3, (voxel, channel) =>
            Math.Min(1, voxel.Tensor.FractionalAnisotropy) * Math.Abs(
                voxel.MainDirection(voxel.AnatomicalAxes[channel]))),
    ];

    public static TensorMap? Named(string? name) =>
        All.FirstOrDefault(map => map.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    /// <summary>Returns an image on the grid of some 3×3 tensors.</summary>
    public static ComputedImage OnGridOf(ManifoldImage tensors, int[] value, Func<Box, double[]> read) =>
        tensors.HoldsTensors
        ? ComputedImage.OnGridOf(tensors.Array.File, tensors.GridRank, value, read) with { VoxelsAtOnce = 1 << 15 }
        : throw new InputException(
            $"{tensors.Array.File.Path} does not hold 3x3 tensors, which that conversion needs.");

    public static double[] Entries(ManifoldImage image, Box box) =>
        Conversions.Entries(image.Array, (TensorCodec)image.Codec, box);

    public ComputedImage Of(ManifoldImage tensors)
    {
        Int3 axes = AnatomicalAxes(tensors);
        return OnGridOf(
            tensors, Components == 1 ? [] : [Components], box => Compute(Entries(tensors, box), axes));
    }

    /// <summary>The axes of the tensors' frame that lie nearest to left–right, back–front and down–up.</summary>
    public static Int3 AnatomicalAxes(ManifoldImage tensors)
    {
        if (tensors.Array.File.Info.Placement is not { IsUsable: true } placement)
            return new Int3(0, 1, 2);
        Matrix<double> frame = TensorTarget.FrameIn(placement, tensors.TensorOrder).PointwiseAbs();
        return Reordering.Permutations.MaxBy(axes => frame[0, axes.X] + frame[1, axes.Y] + frame[2, axes.Z]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double[] Compute(double[] entries, Int3 axes)
    {
        double[] spectra = Spectra.Of(entries), values = new double[entries.Length / 6 * Components];
        for (int index = 0; index < entries.Length / 6; index++)
        {
            if (!VoxelCodec.HasData(entries.AsSpan(6 * index, 6)))
                continue;
            var voxel = new Voxel(
                SymmetricTensor.Of(entries.AsSpan(6 * index)), new(spectra, Spectra.Width * index, Spectra.Width), axes);
            for (int component = 0; component < Components; component++)
                values[index * Components + component] = Formula(voxel, component);
        }

        return values;
    }

    internal readonly record struct Voxel(SymmetricTensor Tensor, ArraySegment<double> Spectrum, Int3 AnatomicalAxes)
    {
        /// <summary>From the largest down.</summary>
        public double Eigenvalue(int rank) => Spectrum[rank];

        /// <summary>In the tensors' own frame.</summary>
        public double MainDirection(int axis) => Spectrum[3 + axis];
    }
}
