using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats;

/// <summary>A view of a NIfTI header's bytes. Whatever it does not set, such as transforms and extensions, stays as it is.</summary>
internal sealed class NiftiHeader(byte[] bytes, NiftiFields fields, bool bigEndian)
{
    public const int MostAxes = 7;

    private const int SymmetricMatrixIntent = 1005;
    private const int AlignedAnatomy = 2;

    /// <summary>Matrices, vectors, quaternions and colours.</summary>
    private static readonly int[] ComponentIntents = [1004, SymmetricMatrixIntent, 1006, 1007, 1010, 2003, 2004, 2006];

    /// <summary>By the low three bits of xyzt_units.</summary>
    private static readonly string?[] Units = [null, Lengths.Metre, Lengths.Millimetre, Lengths.Micrometre];

    private static readonly (int Code, SampleType Type)[] Datatypes =
    [
        (2, new(NumberType.UInt8)), (256, new(NumberType.Int8)),
        (512, new(NumberType.UInt16)), (4, new(NumberType.Int16)),
        (768, new(NumberType.UInt32)), (8, new(NumberType.Int32)),
        (1280, new(NumberType.UInt64)), (1024, new(NumberType.Int64)),
        (16, new(NumberType.Float32)), (64, new(NumberType.Float64)),
        (32, new(NumberType.Float32, IsComplex: true)), (1792, new(NumberType.Float64, IsComplex: true)),
    ];

    /// <summary>How many bytes <see cref="Parse"/> may need.</summary>
    public static int Longest => NiftiFields.Version2.EarliestData;

    private HeaderField[] TransformFields =>
    [
        fields.QformCode,
        fields.SformCode,
        fields.Pixdim[0],
        .. Enumerable.Range(0, 6).Select(i => fields.Quatern[i]),
        .. Enumerable.Range(0, 12).Select(i => fields.Srow[i]),
    ];

    private double this[HeaderField field]
    {
        get => CodecOf(field).Load(bytes.AsSpan(field.Offset));
        set => CodecOf(field).Store(value, bytes.AsSpan(field.Offset));
    }

    /// <summary>Finds version and byte order from the first field, which is the header's size.</summary>
    public static NiftiHeader Parse(string path, byte[] bytes)
    {
        if (bytes.Length < sizeof(int))
            throw BadFile.Corrupt(path, $"it holds only {bytes.Length} bytes");
        foreach (NiftiFields fields in new[] { NiftiFields.Version1, NiftiFields.Version2 })
        {
            foreach (bool bigEndian in new[] { false, true })
            {
                var header = new NiftiHeader(bytes, fields, bigEndian);
                if (header[NiftiFields.SizeofHdr] != fields.Size)
                    continue;
                if (bytes.Length < fields.Size)
                    throw BadFile.Corrupt(path, $"its header needs {fields.Size} bytes, but it holds {bytes.Length}");
                if (!bytes.AsSpan(fields.MagicOffset).StartsWith(fields.Magic.AsSpan(0, 4)))
                {
                    throw new InputException(
                        $"{path} lacks the NIfTI mark: it is corrupt, or the header of a .hdr/.img pair.\nSave it as a single .nii file.");
                }
                return header;
            }
        }
        throw new InputException($"{path} does not begin with a NIfTI header. Check that its extension matches its format.");
    }

    /// <summary>The header of a new file: NIfTI-1 if the shape allows it, with the grid's axes along those of space.</summary>
    public static byte[] Compose(ArrayInfo info)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(info.Shape.Length, MostAxes);
        string unit = info.Unit ?? Lengths.Millimetre;
        info = info.InUnit(unit = Units.Contains(unit) ? unit : Lengths.Ratio(unit, Lengths.Millimetre) < 1 ? Lengths.Micrometre : Lengths.Millimetre);
        NiftiFields fields = info.Shape.Max() <= short.MaxValue ? NiftiFields.Version1 : NiftiFields.Version2;
        var bytes = new byte[fields.EarliestData];
        fields.Magic.CopyTo(bytes, fields.MagicOffset);
        var header = new NiftiHeader(bytes, fields, info.Type.BigEndian)
        {
            [NiftiFields.SizeofHdr] = fields.Size,
            [fields.VoxOffset] = bytes.Length,
            [fields.Dim[0]] = info.Shape.Length,
            [fields.Pixdim[0]] = 1,
            [fields.XyztUnits] = Array.IndexOf(Units, unit),
            [fields.SformCode] = info.IsUnplaced ? 0 : AlignedAnatomy,
        };
        for (int axis = 0; axis < MostAxes; axis++)
        {
            header[fields.Dim[axis + 1]] = axis < info.Shape.Length ? info.Shape[axis] : 1;
            header[fields.Pixdim[axis + 1]] = axis < info.Spacing?.Length ? info.Spacing[axis] : 1;
        }
        for (int axis = 0; axis < 3; axis++)
            header[fields.Srow[4 * axis + axis]] = header[fields.Pixdim[axis + 1]];
        if (info.Placement is { } placement)
            header.WritePlacement(placement);
        if (info.Hint == ValueHint.LowerTriangle)
            (header[fields.IntentCode], header[fields.IntentP1]) = (SymmetricMatrixIntent, 3);
        return header.Retype(info.Type);
    }

    public StridedLayout ReadLayout(string path)
    {
        double axes = this[fields.Dim[0]], offset = this[fields.VoxOffset];
        if (axes is < 1 or > MostAxes)
            throw BadFile.Corrupt(path, $"its header declares {axes} axes");
        if (!double.IsInteger(offset) || offset is < 0 or > FileContext.MostInMemory)
            throw BadFile.Corrupt(path, $"its header puts the data at byte {offset}");

        int[] shape = StridedLayout.CheckShape(path, Array.ConvertAll(PerAxis(fields.Dim, (int)axes), length => (long)length));
        int gridRank = Math.Min(shape.Length, 3);
        var info = new ArrayInfo(shape, ReadType(path))
        {
            GridRank = gridRank,
            Spacing = Array.ConvertAll(PerAxis(fields.Pixdim, gridRank), Math.Abs),
            Unit = Units.ElementAtOrDefault((int)this[fields.XyztUnits] & 7),
            Axes = ArrayAxis.OfScanner(
                shape.Length,
                ComponentIntents.Contains((int)this[fields.IntentCode]) ? AxisKind.Component : AxisKind.Channel),
            IsUnplaced = ReadPlacement() is null,
            IsScaled = ReadScaling(path) is not null,
            Extras = offset > fields.EarliestData && bytes.ElementAtOrDefault(fields.Size) != 0 ? ["the header's extensions"] : [],
            Hint = this[fields.IntentCode] == SymmetricMatrixIntent ? ValueHint.LowerTriangle : ValueHint.None,
            Placement = ReadPlacement() is { } placement
                ? placement with { NiftiTransforms = Array.ConvertAll(TransformFields, field => this[field]) }
                : null,
        };
        return new StridedLayout(info, Math.Max((int)offset, fields.EarliestData), FirstAxisFastest: true) { Scaling = ReadScaling(path) };
    }

    /// <summary>Declares unscaled numbers of a type, and returns the header's bytes.</summary>
    public byte[] Retype(SampleType type)
    {
        this[fields.Datatype] = Datatypes.Single(entry => entry.Type == type with { BigEndian = false }).Code;
        this[fields.Bitpix] = 8 * type.Bytes;
        this[fields.SclSlope] = 1;
        this[fields.SclInter] = 0;
        return bytes;
    }

    /// <summary>The sform if it is set, as in nibabel and MRtrix, and otherwise the qform.</summary>
    private Placement? ReadPlacement()
    {
        if (this[fields.SformCode] <= 0)
            return ReadQform();
        double[] Column(int column) => Three(row => this[fields.Srow[4 * row + column]]);
        return new Placement([Column(0), Column(1), Column(2)], Column(3))
        {
            World = (int)this[fields.SformCode],
            Second = ReadQform(),
        };
    }

    private static double[] Three(Func<int, double> part) => [part(0), part(1), part(2)];

    private Placement? ReadQform()
    {
        if (this[fields.QformCode] <= 0)
            return null;
        double[] v = Three(i => this[fields.Quatern[i]]), rotation = new double[9];
        Quaternions.ToMatrix([Math.Sqrt(Math.Max(0, 1 - v.Sum(part => part * part))), .. v], rotation);
        double[] Step(int axis) => Three(row => rotation[3 * row + axis] * this[fields.Pixdim[axis + 1]] * (axis == 2 && this[fields.Pixdim[0]] < 0 ? -1 : 1));
        return new Placement([Step(0), Step(1), Step(2)], Three(i => this[fields.Quatern[3 + i]])) { World = (int)this[fields.QformCode] };
    }

    /// <summary>One from another format becomes the sform and, unless it shears, the qform too.</summary>
    private void WritePlacement(Placement placement)
    {
        if (placement.NiftiTransforms is { } both)
        {
            foreach ((HeaderField field, double value) in TransformFields.Zip(both))
                this[field] = value;
            return;
        }

        this[fields.SformCode] = placement.World;
        for (int entry = 0; entry < 12; entry++)
            this[fields.Srow[entry]] = entry % 4 == 3 ? placement.Origin[entry / 4] : placement.Steps[entry % 4][entry / 4];
        foreach (int handedness in (int[])[1, -1])
        {
            double[] rotation = [.. Enumerable.Range(0, 9)
                .Select(i => placement.Steps[i % 3][i / 3] / Placement.Length(placement.Steps[i % 3]) * (i % 3 == 2 ? handedness : 1))];
            var q = new double[4];
            if (!Quaternions.TryFromMatrix(rotation, q))
                continue;
            (this[fields.QformCode], this[fields.Pixdim[0]]) = (placement.World, handedness);
            for (int i = 0; i < 3; i++)
                (this[fields.Quatern[i]], this[fields.Quatern[3 + i]]) = (q[0] < 0 ? -q[i + 1] : q[i + 1], placement.Origin[i]);
        }
    }

    private SampleType ReadType(string path)
    {
        double code = this[fields.Datatype];
        foreach ((int known, SampleType type) in Datatypes)
        {
            if (known == code)
                return type with { BigEndian = bigEndian };
        }
        throw new InputException($"{path} has NIfTI datatype {code}, which is not supported. Save it as float32.");
    }

    /// <summary>As in nibabel, a slope that is 0 or not finite means no scaling, whatever the intercept.</summary>
    private (double, double)? ReadScaling(string path)
    {
        double slope = this[fields.SclSlope], intercept = this[fields.SclInter];
        if (slope == 0 || !double.IsFinite(slope) || (slope == 1 && intercept == 0))
            return null;
        return double.IsFinite(intercept) ? (slope, intercept) : throw BadFile.Corrupt(path, $"its scl_inter is {intercept}");
    }

    /// <summary>The entries of dim and pixdim for the axes begin at 1.</summary>
    private double[] PerAxis(HeaderField field, int axes)
    {
        var values = new double[axes];
        for (int axis = 0; axis < axes; axis++)
            values[axis] = this[field[axis + 1]];
        return values;
    }

    private NumberCodec CodecOf(HeaderField field) => NumberCodec.For(new SampleType(field.Number, BigEndian: bigEndian));
}
