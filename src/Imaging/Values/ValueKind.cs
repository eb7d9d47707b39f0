using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Solvers;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging.Values;

/// <summary>What the manifold setting names, and the table of all of them.</summary>
/// <param name="Name">As the user writes it.</param>
/// <param name="Expected">Its trailing axes, in words.</param>
/// <param name="Fits">Whether it can have these trailing axes.</param>
/// <param name="Choose">Picks the codec, from a look at the values.</param>
internal sealed record ValueKind(string Name, string Expected, Func<int[], bool> Fits, Func<ValueSurvey, VoxelCodec> Choose)
{
    private const int LongestVector = 4096, LargestMatrix = 32;
    private const string Tensors = "X,Y,Z,6 or X,Y,Z,1,6 in NIfTI, and elsewhere a grid and then n x n or 6", Vectors = "a grid and then one axis of 2 or more";

    public static ValueKind Spd { get; } = new("spd", Tensors, IsTensor, survey => survey.Tensors(unitDeterminant: false));

    public static ValueKind Circle { get; } =
        new("circle", "a grid with no further axis", axes => axes is [], survey => survey.Angles(new CircleSpec()))
        {
            TakesComplex = true,
        };

    public static IReadOnlyList<ValueKind> All { get; } =
    [
        Spd,
        new("spd-det1", Tensors, IsTensor, survey => survey.Tensors(unitDeterminant: true)),
        Circle,
        new("sphere", Vectors, IsVector, survey => survey.Directions(new SphereSpec(survey.Width))),
        new("axis", $"{Vectors}, or angles with {Setting.Degrees.Mention()}", IsVector, survey => survey.Axes())
        {
            TakesAngle = true,
        },
        new(
            "so3",
            $"a grid and then 4 or 3x3, or 3 with {Setting.Euler.Mention()}",
            axes => axes is [3] or [4] or [9] or [3, 3],
            survey => survey.Rotations()),
        new("hyperboloid", Vectors, IsVector, survey => new HyperboloidCodec(survey.Width)),
        new("poincare-ball", Vectors, IsVector, survey => new PoincareBallCodec(survey.Width)),
        new("half-plane", Vectors, IsVector, survey => new HalfSpaceCodec(new HyperbolicSpec(survey.Width))),
        new("gaussian", "a grid and then 2: mean, standard deviation", axes => axes is [2], _ => HalfSpaceCodec.Gaussians),
        new("lch", "a grid and then 3: red, green, blue", axes => axes is [3], survey => survey.Colours()),
        new("euclidean", "a grid with no further axis; vectors take euclidean:N", axes => axes is [], _ => new EuclideanCodec(1)),
    ];

    public static string Names => string.Join(", ", (IEnumerable<string>)
    [
        .. All.Select(kind => kind.Name),
        .. ManifoldFamily.All.Where(family => family.IsStoredAsItIs).Select(family => $"{family.Name}:N"),
    ]);

    /// <summary>Whether complex numbers stand for its angles.</summary>
    public bool TakesComplex { get; init; }

    /// <summary>
    /// Whether one angle may stand for its vector, where the options or the format leave no doubt of that.
    /// </summary>
    public bool TakesAngle { get; init; }

    /// <summary>The kind that the options name, or null if they name none.</summary>
    public static ValueKind? NamedIn(ImageOptions options) => options.Manifold is { } name ? Named(name) : null;

    public static ValueKind Named(string name) =>
        All.FirstOrDefault(kind => kind.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? OfFamily(name)
        ?? throw new Refusal.BadValue(Setting.Manifold, name, $"one of {Names}").ToException();

    /// <summary>Values that are the coordinates themselves.</summary>
    public static ValueKind Of(ManifoldSpec manifold) => new(
        "the manifold",
        $"a grid and then {manifold.Coordinates}",
        axes => axes.Length <= 1 && axes.FirstOrDefault(1) == manifold.Coordinates,
        survey => manifold.IsAllAngles ? survey.Angles(manifold) : new EuclideanCodec(manifold))
    {
        TakesComplex = manifold.IsAllAngles,
    };

    /// <summary>The kind that a file, or another option, shows.</summary>
    public static ValueKind? Guess(ArrayInfo info, ImageOptions options) =>
        options.Euler is not null ? Named("so3")
        : info.Type.IsComplex || options.NamesAngles ? Circle
        : info.Hint == ValueHint.Picture ? Named(info.Shape is [_, _, 3] ? "lch" : "euclidean")
        : options.TensorOrder is not null || info.Hint is ValueHint.LowerTriangle or ValueHint.UpperTriangle or ValueHint.Matrix
            || (info.GridRank is { } rank ? info.ValueShape(rank) is [6] or [3, 3] : info.Shape is [_, .., 3, 3] or [_, .., 2, 2]) ? Spd
        : null;

    /// <summary>The kind that the options name or that the file shows. It refuses a file that shows none.</summary>
    public static ValueKind Of(string path, ArrayInfo info, ImageOptions options) =>
        (options.Manifold is null ? Guess(info, options) : Named(options.Manifold)) ?? throw new InputException(
            $"{path} has the shape {info.ShapeText} and does not show what its values are.\n"
            + $"Give {Setting.Manifold.Mention()} {Names}."
            + (info is { GridRank: 3, Shape: [_, _, _, > 6] } ? " A diffusion-weighted scan takes tessera fit." : ""));

    /// <summary>How many of the leading axes are the grid: as the format says, or else as few as leave a value of this kind.</summary>
    public int? TryGridRank(ArrayInfo info, ImageOptions options)
    {
        bool isAngle = TakesAngle && (options.NamesAngles || (info.GridRank is { } own && info.ValueShape(own) is []));
        foreach (int rank in info.GridRank is { } stated ? [stated] : Enumerable.Range(1, Math.Min(3, info.Shape.Length)))
        {
            int[] axes = info.ValueShape(rank);
            bool isOfVoxels =
                info.ValueAxes(rank).Any(axis => info.AxisAt(axis) is { CountsVoxels: true, Coordinates: not null });
            if ((isAngle ? axes is [] : Fits(axes)) && !isOfVoxels
                && !(options.Euler is not null && axes is [3, 3] && info.GridRank is null)
                && !(Expected == Tensors && axes is [4 or 9] && info.GridRank is null) && !(axes is [6, 6] && options.TensorOrder is not null))
                return rank;
        }

        return null;
    }

    /// <summary>The same, but an array that cannot hold such values is refused.</summary>
    public int GridRankOf(string path, ArrayInfo info, ImageOptions options)
    {
        if (info.Type.IsComplex && !TakesComplex)
            throw new InputException(
                $"{path} holds complex numbers, which are no values of {Name}. "
                + $"Their phase takes {Setting.Manifold.Mention("circle")}.");
        int[] value = info.ValueShape(info.GridRank ?? Math.Min(3, info.Shape.Length - 1));
        string hint = Name == "so3" && (value is [7 or 12 or 16] or [.., 3 or 4, 4] || info.Shape is [_, 7 or 12 or 16])
            ? SimilarKinds.AboutPoses
            : "A grid has one to three axes." + (info.Shape.Length < 3 && info.GridRank is null ? ""
                : $" If an axis counts images that do not belong together, name it with {Setting.Batch.Mention()}.")
                + (this == Circle && value is [var count]
                    ? $" Angles that do belong together take torus:{count}."
                    : "");
        return TryGridRank(info, options) ?? throw SimilarKinds.ComponentsFirst(path, info, Name, Fits)
            ?? new InputException(
                $"{path} has the shape {info.ShapeText}, which is not that of {Name}.\nThat is {Expected}. {hint}");
    }

    /// <summary>From NAME:N.</summary>
    private static ValueKind? OfFamily(string name) =>
        name.Split(':') is [var word, var digits]
        && ManifoldFamily.Named(word) is { IsStoredAsItIs: true } family
        && int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int size)
        && size is > 0 and <= LongestVector
            ? Of(family.OfSize(size)) with { Name = $"{family.Name}:{size}" }
            : null;

    private static bool IsVector(int[] axes) => axes is [>= 2 and <= LongestVector];

    private static bool IsTensor(int[] axes) =>
        axes is [3 or 4 or 6 or 9] || (axes is [>= 2 and <= LargestMatrix and var rows, var columns] && rows == columns);
}
