using MathNet.Numerics.LinearAlgebra;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Formats.Mif;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;

namespace Tessera.Imaging.Converting;

/// <summary>How a new file holds 3×3 tensors. Each order comes with a frame of its own, so a change of order turns the tensors too.</summary>
internal sealed class TensorTarget
{
    private readonly TensorCodec codec;
    private readonly Matrix<double>? rotation;

    /// <summary>The rotation's entries, row by row.</summary>
    private readonly double[]? turn;

    /// <param name="destination">The new file.</param>
    /// <param name="grid">The source's shape and type, without its value axes.</param>
    /// <param name="stored">The source's order, or null for full matrices.</param>
    /// <param name="requested">The user's. Without one, NIfTI keeps the source's or takes FSL's, NRRD states its frame, and the rest hold full
    /// matrices.</param>
    public TensorTarget(Destination destination, ArrayInfo grid, TensorOrder? stored, TensorOrder? requested)
    {
        (string path, string format) = (destination.Path, ArrayFormat.Of(destination).Name);
        Placement? placement = grid.Placement;
        if (format == "NRRD" && requested is not null)
            throw new InputException($"{path} is a NRRD file, which has one tensor order and states its frame. Leave the order out.");
        if (format == MifFile.FormatName && requested is not (null or TensorOrder.Mrtrix))
            throw new InputException(
                $"{path} is an MRtrix file, which holds tensors in the order mrtrix. Leave the order out.");

        placement = placement is { IsUsable: true } ? placement : null;
        Matrix<double>? source = placement is null ? null : FrameIn(placement, stored);
        Order = requested ?? UsualOrder(format, stored);
        if (source is not null && format != "NRRD" && Order is { } order)
        {
            bool keepsFrame = order == stored && placement is { MeasurementFrame: null, StoredSteps: null };
            rotation = keepsFrame ? null : FrameOf(order, placement!.Steps).Inverse() * source;
        }

        turn = rotation?.ToRowMajorArray();
        LacksFrame = source is null && (requested is not null || format == MifFile.FormatName) && Order != stored;
        codec = Order is { } six ? TensorCodec.ForSixEntries(path, six) : TensorCodec.ForFullMatrices(path);
        Info = grid with
        {
            Shape = [.. grid.Shape, .. Order is null ? (int[])[3, 3] : [6]],
            Hint = format == "NRRD" ? ValueHint.UpperTriangle : Order == TensorOrder.Lower ? ValueHint.LowerTriangle : ValueHint.None,
            Placement = placement is null
                ? null : placement with { MeasurementFrame = (rotation is null ? source! : FrameOf(Order!.Value, placement.Steps)).ToColumnArrays() },
        };
    }

    public ArrayInfo Info { get; }

    /// <summary>Null for full matrices.</summary>
    public TensorOrder? Order { get; }

    /// <summary>Whether the order changes, but the source does not say how its grid lies, so that nothing can be turned.</summary>
    public bool LacksFrame { get; }

    public string[] Warnings(string source) =>
        LacksFrame ? [$"{source} does not say how its grid lies in the scanner, so the tensors are reordered but not turned."] : [];

    /// <summary>From xx, xy, xz, yy, yz, zz in the source's frame, one voxel after another, to the new file's samples.</summary>
    public double[] Encode(double[] entries)
    {
        int width = Order is null ? 9 : 6;
        var samples = new double[entries.Length / 6 * width];
        Span<double> turned = stackalloc double[6];
        for (int voxel = 0; voxel < entries.Length / 6; voxel++)
        {
            scoped Span<double> tensor = entries.AsSpan(6 * voxel, 6);
            if (turn is not null && VoxelCodec.HasData(tensor))
            {
                SymmetricTensor.Of(tensor).Turned(turn).CopyTo(turned);
                tensor = turned;
            }

            codec.Encode(tensor, samples.AsSpan(voxel * width, width));
        }

        return samples;
    }

    /// <summary>From the source's frame to the new file's.</summary>
    public double[] Turn(double[] vector) =>
        rotation is null ? vector : [.. rotation * Vector<double>.Build.Dense(vector)];

    public double[] TurnTensor(double[] entries) =>
        turn is null ? entries : SymmetricTensor.Of(entries).Turned(turn).Entries;

    /// <summary>The axes, in the scanner, of the tensors in a file with this placement and order.</summary>
    public static Matrix<double> FrameIn(Placement placement, TensorOrder? order) =>
        placement.MeasurementFrame is { } stated
        ? Columns(stated)
        : FrameOf(order ?? TensorOrder.Fsl, placement.StoredSteps ?? placement.Steps);

    /// <summary>The axes that such tensors get in a new file of a format, if the user asks for no order.</summary>
    public static Matrix<double> FrameAfter(string format, Placement placement, TensorOrder? stored) =>
        format != "NRRD" && UsualOrder(format, stored) is { } order
            ? FrameOf(order, placement.Steps)
            : FrameIn(placement, stored);

    /// <summary>MRtrix uses the scanner's axes, and ANTs the grid's. FSL uses the grid's with the first reversed if they are right-handed.</summary>
    public static Matrix<double> FrameOf(TensorOrder order, double[][] steps)
    {
        Matrix<double> axes = Columns(steps);
        if (order == TensorOrder.Fsl && axes.Determinant() > 0)
            axes.SetColumn(0, -axes.Column(0));
        return order == TensorOrder.Mrtrix ? Matrix<double>.Build.DenseIdentity(3) : axes;
    }

    private static TensorOrder? UsualOrder(string format, TensorOrder? stored) => format switch
    {
        "NRRD" => TensorOrder.Fsl,
        "NIfTI" => stored ?? TensorOrder.Fsl,
        MifFile.FormatName => TensorOrder.Mrtrix,
        _ => null,
    };

    private static Matrix<double> Columns(double[][] axes) =>
        Matrix<double>.Build.DenseOfColumnArrays(axes).NormalizeColumns(2);
}
