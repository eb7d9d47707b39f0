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

    /// <summary>One turn in the unit of the angles, or 0 if nobody has looked.</summary>
    public double Turn { get; init; }

    /// <summary>Whether a normal map has nothing in its third channel.</summary>
    public bool LacksBlue { get; init; }
}

/// <summary>Looks at a sample of the voxels to settle what a file leaves open, and to catch values that are not what the user says.</summary>
/// <param name="array">The values.</param>
/// <param name="options">What the user says.</param>
/// <param name="warnings">Receives the doubts.</param>
/// <param name="told">What another survey has found. Then it reads nothing.</param>
internal sealed class ValueSurvey(MaskedArray array, ImageOptions options, List<string> warnings, ValueFindings? told)
{
    private const int FewComponents = SimilarKinds.FewComponents;

    private readonly List<double[]> voxels = told is null ? VoxelSampler.Draw(array, VoxelCodec.HasData) : [];
    private readonly string path = array.File.Path;
    private readonly ArrayInfo info = array.File.Info;

    /// <summary>Samples per voxel.</summary>
    public int Width => array.SamplesPerVoxel;

    /// <summary>Complete once the codec is chosen.</summary>
    public ValueFindings Found { get; private set; } = told ?? default;

    public VoxelCodec ChooseCodec(ValueKind kind)
    {
        if (options is { Degrees: true, Period: not null })
            throw new Refusal.Clash(Setting.Degrees, Setting.Period).ToException();
        VoxelCodec codec = InSuitableOrder(kind, () => kind.Choose(this));
        if (options.Euler is not null && codec is not (EulerCodec or RotationVectorCodec))
            throw new InputException(
                $"{Setting.Euler.Mention()} is for rotations of three angles, "
                + $"and {path} holds {Width} numbers of {kind.Name}. Leave it out.");
        if (options.NamesAngles && codec is not (AngleCodec or EulerCodec or RotationVectorCodec or OrientationCodec))
            throw new InputException(
                $"{(options.Degrees ? Setting.Degrees : Setting.Period).Mention()} is for angles, "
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
            InSuitableOrder(kind, () => CheckValues(kind, codec));
        if (told is null && codec is { Manifold: SphereSpec } && SimilarKinds.Signless(array, codec) is { } signless)
            warnings.Add(signless);
        if (told is null && codec is TensorCodec { Manifold.MatrixSize: 3, IsLossless: true } tensors)
            Found = Found with { HasSizeOfDiffusion = DiffusionSize.Matches(array, tensors, voxels) };
        return codec;
    }

    public TensorCodec Tensors(bool unitDeterminant)
    {
        if (told is null && voxels.Count == 0)
        {
            throw new Refusal.NoUsableVoxel(options.MaskPath is null
                ? $"{path} has no usable voxel: every tensor is zero or not finite. Check the fit that wrote it."
                : $"{path} has no usable voxel inside {Setting.Mask.Mention(options.MaskPath)}. "
                    + "Check that the mask covers the tensors.").ToException();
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
        if (told is null && array.File is ComplexBands or SlicedFile { IsOfBands: true })
            SimilarKinds.RefuseOtherBands(path, voxels);
        if (info.Type.IsComplex)
            return new PhaseCodec(manifold);

        // Compass bearings are never negative, even if none happens to pass south.
        double turn = Turn();
        if (told is null && Width == 1)
            new AngleSurvey(array, options, voxels, warnings).CheckNeighbours(turn);
        return new AngleCodec(
            manifold,
            turn,
            fromZero: Found.NoneIsNegative && (turn != Math.Tau || Found.Largest > Math.PI * (1 + 1e-3)));
    }

    public VoxelCodec Rotations()
    {
        if (told is null && Width == 4)
            SimilarKinds.RefusePoses(array);
        return Width switch
        {
            3 when RotationVectorCodec.Name.Equals(options.Euler, StringComparison.OrdinalIgnoreCase) =>
                new RotationVectorCodec(Turn()),
            3 => new EulerCodec(
                options.Euler ?? throw new InputException(
                    $"{path} has three numbers per voxel. If they are Euler angles, name their convention, "
                    + $"such as {Setting.Euler.Mention("ZYX")} or {Setting.Euler.Mention("bunge")}.\n"
                    + "For a rotation vector, an axis times an angle, give " +
                        $"{Setting.Euler.Mention(RotationVectorCodec.Name)}."),
                Turn()),
            4 => new DirectionCodec(new RotationSpec()),
            _ => new RotationMatrixCodec(),
        };
    }

    public VoxelCodec Axes() => Width > 1 ? Directions(new AxisSpec(Width))
        : options.Period is null ? new OrientationCodec(Turn(), Found.NoneIsNegative)
        : throw new InputException(
            $"{Setting.Period.Mention()} is one full turn, and an axis repeats after half of that. For angles that " +
            $"repeat after {options.Period}, give {Setting.Manifold.Mention("circle")}.");

    public VoxelCodec Directions(ManifoldSpec manifold)
    {
        if (info.Hint != ValueHint.Picture)
            return new DirectionCodec(manifold);

        // Maps that are compressed to two channels leave the third black or white.
        double white = info.White ?? byte.MaxValue;
        var whole = new NormalMapCodec(manifold, white);
        List<double[]> shown = voxels.FindAll(voxel => whole.Decode(voxel, new double[3]) == VoxelKind.Known);
        if (told is null && !options.IsLiteral && shown is [[_, _, var blue], ..]
            && shown.TrueForAll(voxel => voxel[2] == blue)
            && (blue == 0 || (blue == white && !shown.TrueForAll(voxel => whole.IsNormal(voxel)))))
        {
            Found = Found with { LacksBlue = true };
            warnings.Add(
                $"The blue channel of {path} is {blue} everywhere, so z is worked out from x and y. " +
                "The channel stays as it is.");
        }

        return new NormalMapCodec(manifold, white, Found.LacksBlue);
    }

    public ColourCodec Colours()
    {
        // Noise may take floats somewhat beyond their range.
        double largest = MeasureRange().Largest;
        return new ColourCodec(info.White ?? (largest <= 4 ? 1 : largest <= 4 * byte.MaxValue ? byte.MaxValue : ushort.MaxValue));
    }

    private double Turn()
    {
        var angles = new AngleSurvey(array, options, voxels, warnings);
        Found = MeasureRange() with { Turn = told is null ? angles.FindTurn() : told.Value.Turn };
        return Found.Turn > 0 ? Found.Turn : angles.StatedTurn ?? Math.Tau;
    }

    /// <summary>Where matrices are refused, the cause may be that their entries lie along the first axis.</summary>
    private VoxelCodec InSuitableOrder(ValueKind kind, Func<VoxelCodec> look)
    {
        try
        {
            return look();
        }
        catch (InputException e) when (e.Refusal is null && kind.Fits([6]) && !kind.Fits([5]) && info.Shape[0] is 3 or 6
            && (Width > 9 || info.Shape[0] == 6)
            && SimilarKinds.ComponentsFirst(path, info, kind.Name, kind.Fits) is { } first)
        {
            throw first;
        }
    }

    private ValueFindings MeasureRange() => Found = told ?? new ValueFindings(
        Order: null,
        Largest: voxels.SelectMany(voxel => voxel).Select(Math.Abs).DefaultIfEmpty().Max(),
        NoneIsNegative: voxels.TrueForAll(voxel => voxel.Min() >= 0));

    private VoxelCodec CheckValues(ValueKind kind, VoxelCodec codec)
    {
        var point = new double[codec.Manifold.Coordinates];
        List<double[]> known = voxels.FindAll(voxel => codec.Decode(voxel, point) == VoxelKind.Known);
        int damaged = voxels.Count(voxel => codec.Decode(voxel, point) == VoxelKind.Damaged), abnormal = known.Count(voxel => !codec.IsNormal(voxel));
        bool axesAreOpen = info.GridRank is null && info.Shape.Length > 1;
        if (info.Shape[0] <= FewComponents && 2 * (damaged + abnormal) > voxels.Count
            && SimilarKinds.ComponentsFirst(path, info, kind.Name, kind.Fits) is { } first)
            throw first;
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
        if (axesAreOpen && array.GridRank == 3 && info.AxisAt(0).Kind == AxisKind.Unknown
            && info.Shape[0] is > 1 and <= FewComponents
            && Math.Min(info.Shape[1], info.Shape[2]) > 2 * FewComponents)
            warnings.Add(
                $"The first axis of {path}, of length {info.Shape[0]}, is taken as part of the grid. "
                + "If it counts channels or unrelated images, give " +
                    $"{Setting.Batch.Mention($"{info.AxisAt(0).Number}")}.");
        return codec;
    }
}
