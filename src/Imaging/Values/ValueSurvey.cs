using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>All that a codec takes from the values.</summary>
internal readonly record struct ValueFindings(TensorOrder? Order, double Largest, bool NoneIsNegative)
{
    /// <summary>Whether the values are 3×3 tensors that pass <see cref="DiffusionSize"/>.</summary>
    public bool HasSizeOfDiffusion { get; init; }
}

/// <summary>Looks at a sample of the voxels to settle what a file leaves open, and to catch values that are not what the user says.</summary>
/// <param name="array">The values.</param>
/// <param name="options">What the user says.</param>
/// <param name="warnings">Receives the doubts.</param>
/// <param name="told">What another survey has found. Then it reads nothing.</param>
internal sealed class ValueSurvey(MaskedArray array, ImageOptions options, List<string> warnings, ValueFindings? told)
{
    /// <summary>An axis this short holds components rather than voxels.</summary>
    private const int FewComponents = 4;

    private readonly List<double[]> voxels = told is null ? VoxelSampler.Draw(array, VoxelCodec.HasData) : [];
    private readonly string path = array.File.Path;
    private readonly ArrayInfo info = array.File.Info;

    /// <summary>Samples per voxel.</summary>
    public int Width => array.SamplesPerVoxel;

    /// <summary>Complete once the codec is chosen.</summary>
    public ValueFindings Found { get; private set; } = told ?? default;

    public VoxelCodec ChooseCodec(ValueKind kind)
    {
        VoxelCodec codec = kind.Choose(this);
        if (options.Euler is not null && codec is not EulerCodec)
            throw new InputException(
                $"{Setting.Euler.Mention()} is for rotations of three angles, "
                + $"and {path} holds {Width} numbers of {kind.Name}. Leave it out.");
        if (options.Degrees && codec is not (AngleCodec or EulerCodec))
            throw new InputException(
                $"{Setting.Degrees.Mention()} is for angles, "
                + $"and {path} holds {(info.Type.IsComplex ? "complex numbers" : kind.Name)}. Leave it out.");
        if (options.TensorOrder is not null && codec is not TensorCodec)
            throw new InputException(
                $"{Setting.TensorOrder.Mention()} is for tensors, and {path} holds {kind.Name}. Leave it out.");
        if (options.NoData is null && !info.MarksMissing && info.Hint != ValueHint.Picture
            && UsualMarkers.In(voxels.SelectMany(voxel => voxel)) is [var marker, ..] && Width < 6)
            warnings.Add($"{path} holds {(float)marker}, far from its other values, "
                + "and it is taken for data. "
                + $"If it marks missing values, give {Setting.NoData.Mention($"{(float)marker}")}.");
        if (told is null && codec is not TensorCodec { Order: not null, IsLossless: true })
            CheckValues(kind, codec);
        if (told is null && codec is TensorCodec { Manifold.MatrixSize: 3, IsLossless: true } tensors)
            Found = Found with { HasSizeOfDiffusion = DiffusionSize.Matches(array, tensors, voxels) };
        return codec;
    }

    public TensorCodec Tensors(bool unitDeterminant)
    {
        if (told is null && voxels.Count == 0)
        {
            throw new InputException(options.MaskPath is null
                ? $"{path} has no usable voxel: every tensor is zero or not finite. Check the fit that wrote it."
                : $"{path} has no usable voxel inside {Setting.Mask.Mention(options.MaskPath)}. "
                    + "Check that the mask covers the tensors.");
        }

        if (Width == 6)
        {
            TensorOrder? declared = info.Hint switch
            {
                ValueHint.LowerTriangle => TensorOrder.Lower,
                ValueHint.UpperTriangle => TensorOrder.Fsl,
                ValueHint.DiagonalFirst => TensorOrder.Mrtrix,
                _ => null,
            };
            if (told is null)
                Found = Found with { Order = new TensorOrderVote(path, voxels).Decide(options.TensorOrder, declared) };
            return TensorCodec.ForSixEntries(path, Found.Order ?? TensorOrder.Fsl, unitDeterminant);
        }

        if (options.TensorOrder is not null)
            warnings.Add(
                $"{Setting.TensorOrder.Mention()} has no effect: "
                + $"{path} holds {(Width == 3 ? "2x2" : "full")} matrices.");
        return Width == 3 ? TensorCodec.ForThreeEntries(path, unitDeterminant) : TensorCodec.ForFullMatrices(path, (int)Math.Sqrt(Width), unitDeterminant);
    }

    public VoxelCodec Angles(ManifoldSpec manifold)
    {
        if (info.Type.IsComplex)
            return new PhaseCodec(manifold);

        // Compass bearings are never negative, even if none happens to pass south.
        double turn = Turn();
        return new AngleCodec(manifold, turn, fromZero: Found.NoneIsNegative && (turn > Math.Tau || Found.Largest > Math.PI * (1 + 1e-3)));
    }

    public VoxelCodec Rotations() => Width switch
    {
        3 => new EulerCodec(
            options.Euler ?? throw new InputException(
                $"{path} has three numbers per voxel. If they are Euler angles, name their convention, "
                + $"such as {Setting.Euler.Mention("ZYX")} or {Setting.Euler.Mention("bunge")}."),
            Turn()),
        4 => new DirectionCodec(new RotationSpec()),
        _ => new RotationMatrixCodec(),
    };

    public VoxelCodec Directions(ManifoldSpec manifold) =>
        info.Hint == ValueHint.Picture ? new NormalMapCodec(manifold, info.White ?? byte.MaxValue) : new DirectionCodec(manifold);

    public ColourCodec Colours()
    {
        // Noise may take floats somewhat beyond their range.
        double largest = MeasureRange().Largest;
        return new ColourCodec(info.White ?? (largest <= 4 ? 1 : largest <= 4 * byte.MaxValue ? byte.MaxValue : ushort.MaxValue));
    }

    /// <summary>360 if the user or the file says so, and otherwise 2π.</summary>
    private double Turn()
    {
        string unit = options.IsLiteral ? "" : info.ValueUnit?.Trim().ToLowerInvariant() ?? "";
        if (options.Degrees && unit.StartsWith("rad", StringComparison.Ordinal))
            warnings.Add($"{path} states that it holds radians, and {Setting.Degrees.Mention()} overrides that.");
        bool isInDegrees = options.Degrees
            || unit is "deg" or "°" or "degrees_true" or "degree_true" or "degree" or "degrees" or "arc_degree" or "angular_degree";
        (double largest, double turn) = (MeasureRange().Largest, isInDegrees ? 360 : Math.Tau);
        bool withinATurnOfRadians = largest <= Math.Tau * (1 + 1e-3);
        if (!isInDegrees && !withinATurnOfRadians)
            warnings.Add(
                $"{path} has angles up to {largest:g4}, which are taken as radians and wrapped. "
                + $"If they are degrees, give {Setting.Degrees.Mention()}.");
        if (options.Degrees && withinATurnOfRadians && largest > 0)
            warnings.Add(
                $"{path} has no angle above {largest:g4}. If they are radians, leave out {Setting.Degrees.Mention()}.");
        if (isInDegrees && largest > 2 * turn)
            warnings.Add(
                $"{path} has angles up to {largest:g4} degrees, which are wrapped. "
                + $"If such a number stands for a missing value, give {Setting.NoData.Mention()}.");
        return turn;
    }

    private ValueFindings MeasureRange() => Found = told ?? new ValueFindings(
        Order: null,
        Largest: voxels.SelectMany(voxel => voxel).Select(Math.Abs).DefaultIfEmpty().Max(),
        NoneIsNegative: voxels.TrueForAll(voxel => voxel.Min() >= 0));

    private void CheckValues(ValueKind kind, VoxelCodec codec)
    {
        var point = new double[codec.Manifold.Coordinates];
        List<double[]> known = voxels.FindAll(voxel => codec.Decode(voxel, point) == VoxelKind.Known);
        int damaged = voxels.Count(voxel => codec.Decode(voxel, point) == VoxelKind.Damaged), abnormal = known.Count(voxel => !codec.IsNormal(voxel));
        bool axesAreOpen = info.GridRank is null && info.Shape.Length > 1;
        if (axesAreOpen && info.Shape[0] <= FewComponents && info.Shape[^1] > 2 * FewComponents && 2 * (damaged + abnormal) > voxels.Count)
        {
            throw new InputException(
                $"{path} has the shape {info.ShapeText}, and its last axis does not hold values of {kind.Name}.\n"
                + "The components seem to come first. Move that axis to the end.");
        }

        if (codec is TensorCodec ? known.Count == 0 : 2 * damaged > voxels.Count)
            throw new InputException(
                $"{path} does not hold values of {kind.Name}: most voxels {codec.DamageCause}.\n"
                + $"Check {Setting.Manifold.Mention()} and the order of the axes.");
        if (damaged > 0 && codec is not TensorCodec)
            warnings.Add($"Some voxels of {path} {codec.DamageCause}. They count as damaged.");
        if (2 * abnormal > known.Count)
            warnings.Add(
                $"The values of {path} do not have {(codec is TensorCodec ? "determinant" : "length")} 1, and are normalised. "
                + $"Check {Setting.Manifold.Mention()} and the last axis.");
        if (axesAreOpen && info.Shape.Length == array.GridRank && info.Shape[^1] is > 1 and <= FewComponents && info.Shape[0] > 2 * FewComponents)
            warnings.Add(
                $"The last axis of {path}, of length {info.Shape[^1]}, is taken as part of the grid. "
                + $"If it holds components, check {Setting.Manifold.Mention()}.");
    }
}
