using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats.Mif;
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
        new("V1", 3, (voxel, axis) => voxel.MainDirection(axis)) { IsDirection = true },
        new("colourFA", 3, (voxel, channel) =>
            Math.Min(1, voxel.Tensor.FractionalAnisotropy) * Math.Abs(
                voxel.MainDirection(voxel.AnatomicalAxes[channel]))),
    ];

    /// <summary>Whether its components are those of a unit vector, which depend on the frame.</summary>
    public bool IsDirection { get; private init; }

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

    /// <summary>Returns the map for a NIfTI file.</summary>
    public ComputedImage Of(ManifoldImage tensors) => For("NIfTI", tensors);

    /// <summary>
    /// Returns the map for a file of the named format. A direction is turned into the frame that the tensors would have
    /// in that file. Other maps have no frame.
    /// </summary>
    public ComputedImage For(string format, ManifoldImage tensors)
    {
        Int3 axes = AnatomicalAxes(tensors);
        ComputedImage map =
            OnGridOf(tensors, Components == 1 ? [] : [Components], box => Compute(Entries(tensors, box), axes));
        if (map.Info.Placement is not { IsUsable: true } placement)
            return map;
        if (!IsDirection)
            return map with { Info = map.Info with { Placement = placement with { MeasurementFrame = null } } };

        Matrix<double> source = TensorTarget.FrameIn(placement, tensors.TensorOrder);
        Matrix<double> target = TensorTarget.FrameAfter(format, placement, tensors.TensorOrder);
        double[] rotation = (target.Inverse() * source).ToRowMajorArray();

        // NIfTI and MRtrix files cannot state a frame, and their readers know it by convention.
        double[][]? stated = format is "NIfTI" or MifFile.FormatName ? null : target.ToColumnArrays();
        return map with
        {
            Info = map.Info with { Placement = placement with { MeasurementFrame = stated } },
            Read = target.Equals(source) ? map.Read : box => Turned(map.Read(box), rotation),
        };
    }

    /// <summary>The axes of the tensors' frame that lie nearest to left–right, back–front and down–up.</summary>
    public static Int3 AnatomicalAxes(ManifoldImage tensors)
    {
        if (tensors.Array.File.Info.Placement is not { IsUsable: true } placement)
            return new Int3(0, 1, 2);
        Matrix<double> frame = TensorTarget.FrameIn(placement, tensors.TensorOrder).PointwiseAbs();
        return Reordering.Permutations.MaxBy(axes => frame[0, axes.X] + frame[1, axes.Y] + frame[2, axes.Z]);
    }

    /// <summary>Turns unit vectors in place. They are normalised again, because a grid's axes may be sheared.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Turned(double[] vectors, double[] rotation)
    {
        for (int first = 0; first < vectors.Length; first += 3)
        {
            Span<double> v = vectors.AsSpan(first, 3);
            double x = rotation[0] * v[0] + rotation[1] * v[1] + rotation[2] * v[2];
            double y = rotation[3] * v[0] + rotation[4] * v[1] + rotation[5] * v[2];
            double z = rotation[6] * v[0] + rotation[7] * v[1] + rotation[8] * v[2];
            if (Math.Sqrt(x * x + y * y + z * z) is > 0 and var length)
                (v[0], v[1], v[2]) = (x / length, y / length, z / length);
        }

        return vectors;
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
