using System.Text.Json;
using System.Text.Json.Nodes;
using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Formats.Conventions;

/// <summary>An array in a Zarr store or an HDF5 file, as the conventions of both see it.</summary>
/// <param name="Name">Its path in the container.</param>
/// <param name="Shape">As it is stored.</param>
/// <param name="Axes">Their names, if it has them.</param>
/// <param name="Attributes">Its own.</param>
/// <param name="Values">Of one that has one axis.</param>
internal sealed record Variable(string Name, int[] Shape, string[]? Axes, JsonObject Attributes, Func<double[]> Values)
{
    public string Leaf => Name[(Name.LastIndexOf('/') + 1)..];

    /// <summary>The path of its group, with a slash unless that is the root.</summary>
    public string Group => Name[..^Leaf.Length];

    /// <summary>Those that are not merely the coordinates, bounds or reference systems of others.</summary>
    public static string[] Images(IReadOnlyList<Variable> all)
    {
        HashSet<string> serving = [.. all.SelectMany(one => ((string[])["coordinates", "bounds", "grid_mapping"])
            .SelectMany(key => one.Attributes[key].Text()?.Split(' ') ?? []).Concat(one.Axes ?? []).Select(name => one.Group + name))];
        return [.. all.Where(one => one.Shape.Length > 0 && !serving.Contains(one.Name)).Select(one => one.Name)];
    }
}

/// <summary>Reads attributes, which writers give as numbers, texts or lists of one alike.</summary>
internal static class Attributes
{
    public static string? Text(this JsonNode? node) => node switch
    {
        JsonArray and [var only] => only.Text(),
        JsonValue value => value.GetValueKind() == JsonValueKind.String ? value.GetValue<string>() : value.ToJsonString(),
        _ => null,
    };

    /// <summary>None if the attribute is absent. One that is there must be legible.</summary>
    public static double[] Numbers(this JsonNode? node, string path, string name) => node switch
    {
        null => [],
        JsonArray list => [.. list.SelectMany(item => item.Numbers(path, name))],
        _ => Array.ConvertAll((node.Text() ?? "?").Split([' ', ','], StringSplitOptions.RemoveEmptyEntries), word => SmallFile.Number(path, name, word)!.Value),
    };

    public static JsonNode Of(double number) => double.IsFinite(number) ? JsonValue.Create(number) : JsonValue.Create(SmallFile.Join("", number));

    public static JsonArray Of(IEnumerable<double> numbers) => [.. numbers.Select(Of)];

    public static JsonArray Of(IEnumerable<string> texts) => [.. texts.Select(text => (JsonNode)JsonValue.Create(text))];

    public static JsonObject Without(this JsonObject attributes, IEnumerable<string> names) =>
        new(attributes.ExceptBy(names, entry => entry.Key).Select(entry => KeyValuePair.Create(entry.Key, entry.Value?.DeepClone())));

    public static JsonNode? At(this JsonNode? parent, string name) => (parent as JsonObject)?[name];

    public static IEnumerable<JsonNode?> Items(this JsonNode? list) => list as JsonArray ?? [];
}
