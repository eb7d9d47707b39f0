using System.Text.Json;
using System.Text.Json.Nodes;
using Tessera.Imaging.Arrays;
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
    /// <summary>How its values are stored, or null if they are no real numbers that Tessera reads.</summary>
    public NumberType? Type { get; init; } = NumberType.Float64;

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
        JsonValue value when value.TryGetValue(out float single) && !value.TryGetValue(out JsonElement _) => [single],
        JsonArray list => [.. list.SelectMany(item => item.Numbers(path, name))],
        _ => Array.ConvertAll((node.Text() ?? "?").Split([' ', ','], StringSplitOptions.RemoveEmptyEntries), word => SmallFile.Number(path, name, word)!.Value),
    };

    public static JsonNode Of(double number) => double.IsFinite(number) ? JsonValue.Create(number) : JsonValue.Create(SmallFile.Join("", number));

    /// <summary>
    /// Stored numbers, which remember their type for <see cref="AsStoredNumbers"/>. One stands alone.
    /// </summary>
    public static JsonNode Of(byte[] elements, SampleType type)
    {
        JsonNode One(double number) => !double.IsFinite(number) ? Of(number) : type.Number switch
        {
            NumberType.UInt8 => (byte)number,
            NumberType.Int8 => (sbyte)number,
            NumberType.UInt16 => (ushort)number,
            NumberType.Int16 => (short)number,
            NumberType.UInt32 => (uint)number,
            NumberType.Int32 => (int)number,
            NumberType.UInt64 => (ulong)number,
            NumberType.Int64 => (long)number,
            NumberType.Float64 => (JsonNode)number,
            _ => (float)number,
        };
        JsonNode[] all = Array.ConvertAll(NumberCodec.FromBytes(elements, type), One);
        return all is [var only] ? only : new JsonArray(all);
    }

    /// <summary>A number or a list of them in the type that they came with, or null for anything else.</summary>
    public static (byte[] Elements, SampleType Type)? AsStoredNumbers(this JsonNode? node)
    {
        static NumberType? TypeOf(JsonNode? item) => item?.GetValueKind() != JsonValueKind.Number ? null
            : item.GetValue<object>() switch
            {
                byte => NumberType.UInt8,
                sbyte => NumberType.Int8,
                ushort => NumberType.UInt16,
                short => NumberType.Int16,
                uint => NumberType.UInt32,
                int => NumberType.Int32,
                ulong => NumberType.UInt64,
                long => NumberType.Int64,
                float => NumberType.Float32,
                JsonElement text when text.TryGetInt64(out _) => NumberType.Int64,
                _ => NumberType.Float64,
            };
        NumberType?[] types = [.. (node is JsonArray list ? list : [node?.DeepClone()]).Select(TypeOf).Distinct()];
        var type = new SampleType(types is [{ } only] ? only : NumberType.Float64);
        return types is [] || types.Contains(null) ? null : (NumberCodec.ToBytes(node.Numbers("", ""), type), type);
    }

    public static JsonArray Of(IEnumerable<double> numbers) => [.. numbers.Select(Of)];

    public static JsonArray Of(IEnumerable<string> texts) => [.. texts.Select(text => (JsonNode)JsonValue.Create(text))];

    public static JsonObject Without(this JsonObject attributes, IEnumerable<string> names) =>
        new(attributes.ExceptBy(names, entry => entry.Key).Select(entry => KeyValuePair.Create(entry.Key, entry.Value?.DeepClone())));

    public static JsonNode? At(this JsonNode? parent, string name) => (parent as JsonObject)?[name];

    public static IEnumerable<JsonNode?> Items(this JsonNode? list) => list as JsonArray ?? [];
}
