using System.Text.Json.Nodes;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>What a header says that the values are.</summary>
internal enum ValueHint
{
    None,

    /// <summary>Symmetric matrices, as their lower triangles row by row.</summary>
    LowerTriangle,

    /// <summary>Symmetric matrices, as their upper triangles row by row.</summary>
    UpperTriangle,

    /// <summary>If there are six values, they are a symmetric matrix with its diagonal first.</summary>
    DiagonalFirst,

    /// <summary>Matrices in full.</summary>
    Matrix,

    /// <summary>A picture: grey or sRGB.</summary>
    Picture,

    /// <summary>Products of radar, in which angles are an interferogram.</summary>
    Radar,
}

/// <summary>What a self-describing container says of an array, beyond what changes its meaning.</summary>
/// <param name="Name">Its path in the container.</param>
/// <param name="Own">Its attributes.</param>
/// <param name="OfFile">The container's.</param>
internal sealed record Labels(string Name, JsonObject Own, JsonObject OfFile);

/// <summary>The one description of an image, which every reader fills and every writer honours as far as its format can.</summary>
/// <param name="Shape">In the file's axis order. The leading one, two or three axes are the grid.</param>
/// <param name="Type">How its elements are stored.</param>
internal sealed record ArrayInfo(int[] Shape, SampleType Type)
{
    /// <summary>What the file says of the leading axes, which may be all or none. See <see cref="AxisAt"/>.</summary>
    public IReadOnlyList<ArrayAxis> Axes { get; init; } = [];

    /// <summary>The number of grid axes, if the format tells and they are at most three.</summary>
    public int? GridRank { get; init; }

    /// <summary>One per grid axis, if the format has them. They come unchecked from the header.</summary>
    public double[]? Spacing { get; init; }

    /// <summary>That of the spacing and the placement, as <see cref="Lengths"/> names it.</summary>
    public string? Unit { get; init; }

    public ValueHint Hint { get; init; }

    /// <summary>That of the values, as the file spells it.</summary>
    public string? ValueUnit { get; init; }

    /// <summary>Whether the stored numbers are scaled on their way in, so that the type says nothing of the values' range.</summary>
    public bool IsScaled { get; init; }

    /// <summary>Whether the file has a marker or a mask for missing data. Such data reads as NaN.</summary>
    public bool MarksMissing { get; init; }

    /// <summary>The value of full intensity, if the values are levels: that of the type, unless they came from another.</summary>
    public double? White
    {
        get => field ?? (IsScaled ? null : Type.Number == NumberType.UInt8 ? byte.MaxValue : Type.Number == NumberType.UInt16 ? ushort.MaxValue : null);
        init;
    }

    public Labels? Labels { get; init; }

    /// <summary>What else the file holds, in words. A copy keeps it, and a conversion does not.</summary>
    public IReadOnlyList<string> Extras { get; init; } = [];

    /// <summary>Where the grid lies in the scanner, if the format says.</summary>
    public Placement? Placement { get; init; }

    /// <summary>
    /// Whether it comes from a NIfTI file that states no transform. Each program makes one up for such a file, and must
    /// make up the same for what is derived from it.
    /// </summary>
    public bool IsUnplaced { get; init; }

    /// <summary>Where the grid lies on the earth, if the format says.</summary>
    public GeoPlace? Georeference { get; init; }

    /// <summary>
    /// Of a diffusion scan that carries its own table: x, y, z in the scanner's axes, and b, for each image.
    /// </summary>
    public double[][]? Gradients { get; init; }

    /// <summary>The bytes of all its samples, without a header or compression.</summary>
    public long PlainBytes => Shape.Aggregate((long)Type.Bytes, (product, length) => product * length);

    public string ShapeText => string.Join('x', Shape);

    /// <summary>The same lengths in another unit. Without a unit of its own, it is taken to have that one.</summary>
    public ArrayInfo InUnit(string unit)
    {
        double factor = Lengths.Ratio(Unit ?? unit, unit);
        return factor == 1 ? this : this with { Unit = unit, Spacing = Spacing?.Select(step => step * factor).ToArray(), Placement = Placement?.Times(factor) };
    }

    /// <summary>
    /// Whether an axis that counts voxels lies behind the grid, as happens where there are four of them.
    /// </summary>
    public bool HasVoxelsBehindGrid =>
        Shape.Index().Skip(GridRank ?? 3).Any(axis => axis.Item > 1 && AxisAt(axis.Index).CountsVoxels);

    /// <summary>
    /// An axis of which the file says nothing is space within a stated grid, and a component behind it.
    /// </summary>
    public ArrayAxis AxisAt(int axis)
    {
        ArrayAxis stated = axis < Axes.Count ? Axes[axis] : new ArrayAxis("", AxisKind.Unknown, axis + 1);
        return stated.Kind != AxisKind.Unknown || GridRank is not { } rank
            ? stated
            : stated with { Kind = axis < rank ? AxisKind.Space : AxisKind.Component };
    }

    /// <summary>
    /// The shape and the axes in another order, or only some of them. The rest is left to the caller.
    /// </summary>
    public ArrayInfo InOrder(int[] axes) =>
        this with { Shape = Array.ConvertAll(axes, axis => Shape[axis]), Axes = Array.ConvertAll(axes, AxisAt) };

    public Int3 GridSize(int gridRank) => new(Shape[0], gridRank > 1 ? Shape[1] : 1, gridRank > 2 ? Shape[2] : 1);

    /// <summary>
    /// For the formats of scanners, whose first three axes are always space, and which have no float16.
    /// </summary>
    public ArrayInfo AsVolume() => this with
    {
        Shape = [.. Shape[..GridRank!.Value], .. Enumerable.Repeat(1, 3 - GridRank.Value), .. Shape[GridRank.Value..]],
        Axes = [],
        Type = Type.Number == NumberType.Float16 ? new SampleType(NumberType.Float32) : Type,
    };

    /// <summary>The axes behind the grid. Those of length 1 do not count behind a grid that is stated or full.</summary>
    public int[] ValueShape(int gridRank) => Array.ConvertAll(ValueAxes(gridRank), axis => Shape[axis]);

    /// <inheritdoc cref="ValueShape"/>
    public int[] ValueAxes(int gridRank) =>
        [
            .. Enumerable.Range(0, Shape.Length).Skip(gridRank)
                .Where(axis => Shape[axis] != 1 || (GridRank is null && gridRank < 3)),
        ];

    public int SamplesPerVoxel(int gridRank) => Shape[gridRank..].Aggregate(Type.Parts, (product, length) => checked(product * length));
}
