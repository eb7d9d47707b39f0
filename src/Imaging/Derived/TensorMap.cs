using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats.Mif;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>A map of a tensor image, and the table of all of them. Voxels without data become zero.</summary>
/// <param name="Name">As FSL's dtifit has it, if it has that map.</param>
/// <param name="Components">1 or 3.</param>
/// <param name="Formula">Computes the map's value from a tensor, one component at a time.</param>
internal sealed record TensorMap(string Name, int Components, TensorMap.Component Formula)
{
    /// <summary>One component of one tensor's value.</summary>
    /// <param name="tensors">The tensors of a box.</param>
    /// <param name="index">Which of them.</param>
    /// <param name="axis">The component.</param>
    internal delegate double Component(DecomposedTensors tensors, int index, int axis);

    public static IReadOnlyList<TensorMap> All { get; } =
    [
        new("FA", 1, (tensors, i, _) => tensors.FractionalAnisotropy(i)),
        new("MD", 1, (tensors, i, _) => tensors.Tensor(i).MeanDiffusivity),
        new("L1", 1, (tensors, i, _) => tensors.Eigenvalue(i, 0)),
        new("L2", 1, (tensors, i, _) => tensors.Eigenvalue(i, 1)),
        new("L3", 1, (tensors, i, _) => tensors.Eigenvalue(i, 2)),
        new("RD", 1, (tensors, i, _) => (tensors.Eigenvalue(i, 1) + tensors.Eigenvalue(i, 2)) / 2),
        new("V1", 3, (tensors, i, axis) => tensors.MainDirection(i, axis)) { IsDirection = true },
        new("colourFA", 3, (tensors, i, axis) =>
            Math.Min(1, tensors.FractionalAnisotropy(i)) * Math.Abs(tensors.MainDirection(i, axis)))
        {
            IsColour = true,
        },
    ];

    /// <summary>Whether its components are red, green and blue, which show the <see cref="AnatomicalAxes"/>.</summary>
    private bool IsColour { get; init; }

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

    /// <summary>Returns the map for a file of the named format.</summary>
    public ComputedImage For(string format, ManifoldImage tensors)
    {
        (ArrayInfo info, Func<DecomposedTensors, double[]> compute) = In(format, tensors);
        double[] Read(Box box)
        {
            var decomposed = new DecomposedTensors(Entries(tensors, box));
            return decomposed.Spread(compute(decomposed), Components);
        }

        return OnGridOf(tensors, [], Read) with { Info = info };
    }

    /// <summary>
    /// Describes the map in a file of the named format, and returns the function that gives each tensor its components.
    /// A direction is turned into the frame that the tensors would have in that file. Other maps have no frame.
    /// </summary>
    public (ArrayInfo Info, Func<DecomposedTensors, double[]> Compute) In(string format, ManifoldImage tensors)
    {
        Int3 axes = IsColour ? AnatomicalAxes(tensors) : new Int3(0, 1, 2);
        ArrayInfo info = OnGridOf(tensors, Components == 1 ? [] : [Components], _ => []).Info;
        double[] AsTheyAre(DecomposedTensors some) => Compute(some, axes);
        if (info.Placement is not { IsUsable: true } placement)
            return (info, AsTheyAre);
        if (!IsDirection)
            return (info with { Placement = placement with { MeasurementFrame = null } }, AsTheyAre);

        Matrix<double> source = TensorTarget.FrameIn(placement, tensors.TensorOrder);
        Matrix<double> target = TensorTarget.FrameAfter(format, placement, tensors.TensorOrder);
        double[] rotation = (target.Inverse() * source).ToRowMajorArray();

        // NIfTI and MRtrix files cannot state a frame, and their readers know it by convention.
        double[][]? stated = format is "NIfTI" or MifFile.FormatName ? null : target.ToColumnArrays();
        return (
            info with { Placement = placement with { MeasurementFrame = stated } },
            target.Equals(source) ? AsTheyAre : some => Turned(AsTheyAre(some), rotation));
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

    private double[] Compute(DecomposedTensors tensors, Int3 axes)
    {
        double[] values = GC.AllocateUninitializedArray<double>(tensors.Voxels.Length * Components);
        for (int component = 0; component < Components; component++)
        {
            for (int i = 0, axis = axes[component]; i < tensors.Voxels.Length; i++)
                values[i * Components + component] = Formula(tensors, i, axis);
        }

        return values;
    }
}
