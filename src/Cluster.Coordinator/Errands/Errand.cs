using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.Json.Serialization.Metadata;
using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Node.Protocol;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Errands;

/// <summary>What an errand works with, in whichever process it runs.</summary>
internal readonly record struct Means(JobFiles Files, int Threads, CancellationToken Cancellation);

/// <summary>Work on a box of a job's files that needs no tile, and that any process can do to the same effect.</summary>
[JsonPolymorphic]
[JsonDerivedType(typeof(LookAtValues), "look")]
[JsonDerivedType(typeof(Arrange), "arrange")]
[JsonDerivedType(typeof(SurveyTile), "survey")]
[JsonDerivedType(typeof(ChooseAlpha), "alpha")]
[JsonDerivedType(typeof(WritePiece), "write")]
[JsonDerivedType(typeof(PackOutput), "pack")]
[JsonDerivedType(typeof(DrawMaps), "maps")]
[JsonDerivedType(typeof(PackMap), "pack-map")]
[JsonDerivedType(typeof(CountResidues), "residues")]
internal abstract record Errand
{
    /// <summary>The node's side.</summary>
    public static Message Answer(Message request, JobFiles files, int threads)
    {
        (Box box, Errand errand) = request.Read(reader => (reader.ReadValue<Box>(), reader.ReadJson(() => ErrandJson.Default.Errand)!));
        string result = errand.RunToJson(box, new Means(files, threads, CancellationToken.None));
        return Message.Of(MessageKind.Reply, writer => writer.Write(result));
    }

    public Message RequestFor(Box box) => Message.Of(MessageKind.Errand, writer =>
    {
        writer.WriteValue(box);
        writer.WriteJson(this, () => ErrandJson.Default.Errand);
    });

    protected abstract string RunToJson(Box box, Means means);
}

internal abstract record Errand<TResult> : Errand
{
    private static JsonTypeInfo<TResult> ResultType => (JsonTypeInfo<TResult>)ErrandJson.Default.GetTypeInfo(typeof(TResult))!;

    public static TResult ResultOf(Message reply) => JsonSerializer.Deserialize(reply.Read(reader => reader.ReadString()), ResultType)!;

    public abstract TResult Run(Box box, Means means);

    protected sealed override string RunToJson(Box box, Means means) => JsonSerializer.Serialize(Run(box, means), ResultType);
}

[JsonSourceGenerationOptions(
    IgnoreReadOnlyProperties = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(Errand))]
[JsonSerializable(typeof(Findings))]
[JsonSerializable(typeof(Arranged))]
[JsonSerializable(typeof(TileSurvey))]
[JsonSerializable(typeof(AlphaChoice))]
[JsonSerializable(typeof(ResidueCounts))]
[JsonSerializable(typeof(long))]
internal sealed partial class ErrandJson : JsonSerializerContext;
