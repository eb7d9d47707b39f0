using System.IO.Hashing;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Tessera.Coordinator.Planning;
using Tessera.Node.Checkpoints;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Checkpoints;

/// <summary>All that decides a job's bytes. A checkpoint serves only a job with the same.</summary>
/// <param name="Problem">Model and method.</param>
/// <param name="Stop">The cap and the tolerance.</param>
/// <param name="Input">The fingerprint of the voxels.</param>
internal sealed record JobIdentity(Problem Problem, StopRule Stop, ulong Input)
{
    /// <summary>Its name. Format 1 knew no other than this.</summary>
    public string Recipe { get; set; } = "plain";

    /// <summary>The first thing in which a checkpoint's job differs from this one, in words, or null.</summary>
    public string? DifferenceFrom(JobIdentity saved)
    {
        if (saved.Recipe != Recipe)
            return "it has another recipe";
        if (saved.Input != Input || saved.Problem.GridSize != Problem.GridSize)
            return "it was made from another input, or with another mask, fill or weights";

        // A job may be told to go further than it was to.
        if (Stop.Iterations >= saved.Stop.Iterations && Stop.Tolerance <= saved.Stop.Tolerance)
            saved = saved with { Stop = Stop };
        return Difference("", JsonSerializer.SerializeToNode(saved, ManifestJson.Default.JobIdentity),
            JsonSerializer.SerializeToNode(this, ManifestJson.Default.JobIdentity));
    }

    private static string NameOfPart(string whole, string part) =>
        whole is "" or "problem" or "model" or "method" or "stop" || part == "alpha" ? part : $"{whole} {part}";

    private static string? Difference(string name, JsonNode? saved, JsonNode? now) =>
        saved is JsonObject before && now is JsonObject after
            ? before.Select(entry =>
                Difference(NameOfPart(name, entry.Key), entry.Value, after[entry.Key]))
                .FirstOrDefault(found => found is not null)
            : JsonNode.DeepEquals(saved, now) ? null : $"its {name} is {saved?.ToJsonString() ?? "unset"}, not {now?.ToJsonString() ?? "unset"}";
}

/// <summary>What makes a folder of tile files a checkpoint. It is written last, so a folder without one is incomplete.</summary>
internal sealed record Manifest(JobIdentity Job, Course Course, SavedTile[] Tiles)
{
    /// <summary>
    /// Version 1 has other settings and no recipes, and its fits took no account of the lengths of gradient vectors.
    /// Its tiles hold doubles, tensors in place of their factors, and the last move of primal-dual.
    /// </summary>
    private const int Version = 2;

    /// <summary>That of the file that it was read from.</summary>
    [JsonIgnore]
    public int StoredVersion { get; init; } = Version;

    /// <summary>The job's survey, so that it need not be repeated. Version 1 has none.</summary>
    public Plan? Plan { get; init; }

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    /// <exception cref="InputException">It is of a later release.</exception>
    public static Manifest Read(string path, byte[] bytes)
    {
        try
        {
            using var file = JsonDocument.Parse(bytes);
            JsonElement root = file.RootElement, content = root.GetProperty("content");
            int version = root.GetProperty("version").GetInt32();
            if (root.GetProperty("checksum").GetUInt64() != Checksum(version, content.GetRawText()))
                throw new InvalidDataException($"{path} does not match its checksum.");
            if (version is < 1 or > Version)
                throw new InputException(
                    $"{path} has format version {version}, and this release reads up to {Version}. " +
                    "Resume it with a later release.");
            JsonNode current = JsonNode.Parse(content.GetRawText())!;
            if (version == 1)
                current["job"]!["problem"] = ProblemVersion1.Upgrade(content.GetProperty("job").GetProperty("problem"));
            Manifest manifest = current.Deserialize(ManifestJson.Default.Manifest) ?? throw new JsonException();
            return manifest with { StoredVersion = version };
        }
        catch (Exception failure) when (failure is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new InvalidDataException($"{path} is cut short or damaged.", failure);
        }
    }

    /// <summary>A job that had stopped goes on under another rule.</summary>
    public Course CourseUnder(StopRule stop) => stop == Job.Stop ? Course : Course with { Stopped = null };

    public void Write(string path)
    {
        string content = JsonSerializer.Serialize(this, ManifestJson.Default.Manifest), draft = path + ".draft";
        using (var file = new FileStream(draft, FileMode.Create))
        {
            file.Write(Encoding.UTF8.GetBytes(FormattableString.Invariant(
                $$"""{"version": {{Version}}, "checksum": {{Checksum(Version, content)}}, "content": {{content}}}""")));
            file.Flush(flushToDisk: true);
        }
        File.Move(draft, path);
    }

    private static ulong Checksum(int version, string content) => XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(content), seed: version);
}

[JsonSourceGenerationOptions(PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, UseStringEnumConverter = true, IgnoreReadOnlyProperties = true)]
[JsonSerializable(typeof(Manifest))]
internal sealed partial class ManifestJson : JsonSerializerContext;
