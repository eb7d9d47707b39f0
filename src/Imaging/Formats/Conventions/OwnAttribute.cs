using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>
/// The attribute `tessera`: what neither CF nor OME-NGFF can state, such as an oblique grid and the frame of tensors, and what
/// they can state only in a group.
/// </summary>
/// <param name="Version">Of this format.</param>
/// <param name="Shape">That of the stored array, by which one that has been cut since is found out.</param>
/// <param name="Axes">The stored axes, grid first.</param>
internal sealed record OwnAttribute(int Version, int[] Shape, int[] Axes)
{
    public const string Name = "tessera";

    private const int Latest = 1;

    public int GridRank { get; init; }

    public double[]? Spacing { get; init; }

    public string? Unit { get; init; }

    public Placement? Placement { get; init; }

    public double[]? GeoTransform { get; init; }

    public string? ReferenceSystem { get; init; }

    public double[][]? Gradients { get; init; }

    /// <summary>Null if there is nothing to say.</summary>
    public static JsonNode? Compose(ArrayInfo info, int[] shape, int[] axes) =>
        info is { Spacing: null, Placement: null, Georeference: null, Gradients: null } && axes.SequenceEqual(axes.Order()) ? null
        : JsonSerializer.SerializeToNode(
            new OwnAttribute(Latest, shape, axes)
            {
                GridRank = info.GridRank ?? info.Spacing!.Length,
                Spacing = info.Spacing,
                Unit = info.Unit,
                Placement = info.Placement,
                GeoTransform = info.Georeference?.Transform,
                ReferenceSystem = info.Georeference?.System?.Definition,
                Gradients = info.Gradients,
            },
            OwnAttributeJson.Default.OwnAttribute);

    /// <summary>It is text where attributes cannot nest.</summary>
    public static OwnAttribute? Read(string path, JsonObject attributes)
    {
        try
        {
            JsonNode? node = attributes[Name].Text() is { } text ? JsonNode.Parse(text) : attributes[Name];
            if (SmallFile.Number(node.At("version").Text()) > Latest)
                throw new InputException($"{path} was described by a later release of Tessera. Use that one.");
            OwnAttribute? own = node?.Deserialize(OwnAttributeJson.Default.OwnAttribute);
            return own is null or { IsWhole: true } ? own : throw new JsonException();
        }
        catch (Exception e) when (e is JsonException or ArgumentException)
        {
            throw BadFile.Corrupt(path, $"its attribute {Name} is illegible", e);
        }
    }

    private bool IsWhole => Shape is not null && Axes?.Order().SequenceEqual(Enumerable.Range(0, Shape.Length)) == true
        && GridRank is >= 1 and <= 3 && GridRank <= Shape.Length && (Spacing is null || Spacing.Length == GridRank) && Lengths.Named(Unit) == Unit
        && GeoTransform is null or { Length: 6 } && IsSound(Placement) && Gradients?.Any(row => row is null) != true;

    /// <param name="ordered">The array, with its axes in the order of <see cref="Axes"/>.</param>
    public ArrayInfo Describe(ArrayInfo ordered) => ordered with
    {
        GridRank = GridRank,
        Spacing = Spacing,
        Unit = Unit,
        Placement = Placement,
        Georeference = GeoTransform is null && ReferenceSystem is null ? null : new GeoPlace(GeoTransform, Arrays.ReferenceSystem.Parse(ReferenceSystem)),
        Gradients = Gradients,
    };

    private static bool IsSound(Placement? place) => place is null || (place is { Steps: not null, Origin.Length: 3, NiftiTransforms: null or { Length: 21 } }
        && new[] { place.Steps, place.MeasurementFrame, place.StoredSteps }.All(axes => axes is null or [{ Length: 3 }, { Length: 3 }, { Length: 3 }])
        && IsSound(place.Second));
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull, IgnoreReadOnlyProperties = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals, GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(OwnAttribute))]
internal sealed partial class OwnAttributeJson : JsonSerializerContext;
