using System.IO.Hashing;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization;
using Tessera.Coordinator.Checkpoints.Migration;
using Tessera.Node.Protocol;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;

namespace Tessera.Coordinator.Checkpoints;

/// <summary>
/// Makes the nodes' files a checkpoint. It is written last, so a folder without one is incomplete. Its fields are
/// a stored format: a change needs a new version, and a converter in the Migration folder.
/// </summary>
/// <param name="Job">The job that it serves.</param>
/// <param name="State">How far that job had come.</param>
/// <param name="Files">The files beside it.</param>
/// <param name="Survey">The job's survey, so that it need not be repeated.</param>
internal sealed record Manifest(
    JobIdentity Job,
    [property: JsonPropertyName("course")] SolverState State,
    CheckpointFile[] Files,
    [property: JsonPropertyName("plan")] Survey? Survey = null)
{
    public const string FileName = "manifest.json";

    public const int Version = 3;

    /// <summary>If it was read in an older format, the files that lie beside it in place of its own.</summary>
    [JsonIgnore]
    public OldFiles? Unconverted { get; init; }

    /// <exception cref="InvalidDataException">The manifest is damaged.</exception>
    /// <exception cref="InputException">A later release has written it.</exception>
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
            {
                throw new InputException(
                    $"{path} has format version {version}, and this release reads up to {Version}. " +
                    "Resume it with a later release.");
            }

            Manifest? manifest =
                OldFormats.UpgradeManifest(content, version).Deserialize(ManifestJson.Default.Manifest);
            return (manifest ?? throw new JsonException()) with
            {
                Unconverted = OldFormats.FilesOf(content, version),
            };
        }
        catch (Exception e)
            when (e is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new InvalidDataException($"{path} is cut short or damaged.", e);
        }
    }

    /// <summary>A job that had stopped goes on if it is given another stop rule.</summary>
    public SolverState StateUnder(StopRule stop) => stop == Job.Stop ? State : State with { Stopped = null };

    /// <summary>
    /// Describes the first thing in which the checkpoint's job differs from this one, or returns null.
    /// </summary>
    public string? DifferenceFrom(JobIdentity now)
    {
        if (Job.Recipe != now.Recipe)
            return "it has another recipe";
        if (Job.Input != now.Input || Job.Problem.GridSize != now.Problem.GridSize)
            return "it was made from another input, or with another mask, fill or weights";
        if (Job.Problem.Periodic != now.Problem.Periodic)
            return "it has other periodic axes";

        // A job may be told to go further than it was first meant to.
        bool goesFurther = now.Stop.Iterations >= Job.Stop.Iterations && now.Stop.Tolerance <= Job.Stop.Tolerance
            && now.Stop.ShareOfNoise <= Job.Stop.ShareOfNoise;
        if (!goesFurther && now.Stop with { ShareOfNoise = 0 } == Job.Stop)
            return $"it was given {Setting.Tolerance.Mention()}";
        JsonNode? Json(JobIdentity job) => JsonSerializer.SerializeToNode(job, ManifestJson.Default.JobIdentity);
        JobIdentity saved = Job with { IsLiteral = now.IsLiteral, IsAlphaAuto = now.IsAlphaAuto };
        return Difference("", Json(goesFurther ? saved with { Stop = now.Stop } : saved), Json(now));
    }

    /// <summary>
    /// Makes the checkpoint of an earlier revision of a recipe a start for today's. What the recipe made of the input
    /// has changed, so the input is recognised only by its grid and by the count of voxels outside the mask. Another
    /// input can do no harm, because the solver reaches the same minimum from any start.
    /// </summary>
    public Manifest InheritedBy(JobIdentity now, Survey survey)
    {
        if (Job.Recipe != now.Recipe || Job.RecipeRevision >= now.RecipeRevision)
            return this;
        Problem problem = Job.Problem with
        {
            Model = Job.Problem.Model.WithAlpha(now.Problem.Model.Alpha),
            Remeasurement = now.Problem.Remeasurement,
        };
        bool isSameInput = Survey is null || Survey.Census.Outside == survey.Census.Outside;
        return this with
        {
            Job = Job with
            {
                Problem = problem,
                Stop = Job.Stop with { ShareOfNoise = now.Stop.ShareOfNoise },
                Input = isSameInput ? now.Input : Job.Input,
                RecipeRevision = now.RecipeRevision,
            },
            State = State with { IsInherited = !State.History.IsEmpty, Stopped = null },
        };
    }

    public byte[] ToBytes()
    {
        string content = JsonSerializer.Serialize(this, ManifestJson.Default.Manifest);
        return Encoding.UTF8.GetBytes(FormattableString.Invariant(
            $$"""{"version": {{Version}}, "checksum": {{Checksum(Version, content)}}, "content": {{content}}}"""));
    }

    private static ulong Checksum(int version, string content) =>
        XxHash3.HashToUInt64(Encoding.UTF8.GetBytes(content), seed: version);

    private static string NameOfPart(string whole, string part) =>
        whole is "" or "problem" or "model" or "method" or "stop" || part == "alpha" ? part : $"{whole} {part}";

    private static string? Difference(string name, JsonNode? saved, JsonNode? now) =>
        saved is JsonObject before && now is JsonObject after
            ? before.Select(entry => Difference(NameOfPart(name, entry.Key), entry.Value, after[entry.Key]))
                .FirstOrDefault(found => found is not null)
            : JsonNode.DeepEquals(saved, now) ? null
            : $"its {name} is {saved?.ToJsonString() ?? "unset"}, not {now?.ToJsonString() ?? "unset"}";
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    UseStringEnumConverter = true,
    IgnoreReadOnlyProperties = true)]
[JsonSerializable(typeof(Manifest))]
[JsonSerializable(typeof(OldTileFile[]))]
internal sealed partial class ManifestJson : JsonSerializerContext;
