global using Chunks = System.Collections.Generic.IReadOnlyList<System.ReadOnlyMemory<byte>>;
using System.Text.Json;
using System.Text.Json.Serialization;
using Tessera.Recipes;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Solvers;

namespace Tessera.Node.Protocol;

/// <summary>
/// An immutable request or reply between a scheduler, executors and tiles. Between processes it travels as JSON,
/// unless it is frequent or large: then its record has an <see cref="Encode"/> and a Decode of its own.
/// </summary>
internal abstract record Message
{
    /// <summary>Every type of message. Its place in this list is its kind on the wire.</summary>
    private static readonly (Type Type, Func<Chunks, Message>? Decode)[] Kinds =
    [
        (typeof(HaloData), chunks => new HaloData(chunks)),
        (typeof(TileState), chunks => new TileState(chunks)),
        (typeof(AssignTiles), AssignTiles.Decode),
        (typeof(TileProgress), TileProgress.Decode),
        (typeof(RunRound), RunRound.Decode),
        (typeof(RoundDone), RoundDone.Decode),
        (typeof(FileRequest), FileRequest.Decode),
        (typeof(FileReply), FileReply.Decode),
        .. ((Type[])
        [
            typeof(Done), typeof(Failure), typeof(OpenJob), typeof(GetStatus), typeof(WorkerStatus), typeof(RunTasks),
            typeof(TasksDone), typeof(AwaitHandOff), typeof(FetchTile), typeof(LoadTiles), typeof(TilesLoaded),
            typeof(TilesSaved), typeof(RestoreTiles), typeof(TilesRestored), typeof(AdoptTiles), typeof(TileLost),
            typeof(WriteTiles), typeof(TilesWritten),
        ]).Select(type => (type, (Func<Chunks, Message>?)null)),
    ];

    public static byte KindOf(Type type) => checked((byte)Array.FindIndex(Kinds, kind => kind.Type == type));

    public static Message Decode(byte kind, Chunks chunks) => Kinds[kind].Decode?.Invoke(chunks)
        ?? (Message)JsonSerializer.Deserialize(new ChunkReader(chunks), Kinds[kind].Type, MessageJson.Default)!;

    public virtual Chunks Encode() =>
        ChunkWriter.Write(writer => JsonSerializer.Serialize(writer.BaseStream, this, GetType(), MessageJson.Default));
}

/// <summary>The reply to a request that has no result.</summary>
internal sealed record Done : Message;

/// <summary>The reply to a request that could not be carried out.</summary>
/// <param name="Text">The cause, for the user.</param>
/// <param name="IsRefusal">Whether the input or the settings are at fault.</param>
internal sealed record Failure(string Text, bool IsRefusal) : Message
{
    /// <summary>The exception itself, which only a receiver in the same process gets.</summary>
    [JsonIgnore]
    public Exception? Cause { get; private init; }

    /// <summary>Whether a tile has failed, and not a task or the node itself.</summary>
    public bool IsOfTile { get; init; }

    public static Failure Of(Exception cause) =>
        new(InputException.TextOf(cause), cause is InputException) { Cause = cause };
}

/// <summary>The JSON form of messages. It keeps every double exactly, including NaN and the infinities.</summary>
[JsonSourceGenerationOptions(
    IgnoreReadOnlyProperties = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters =
    [
        typeof(RecipeJson.ByTypeName<Transform>), typeof(RecipeJson.ByTypeName<MapTask>),
        typeof(RecipeJson.ByTypeName<object>),
    ])]
[JsonSerializable(typeof(Done))]
[JsonSerializable(typeof(Failure))]
[JsonSerializable(typeof(OpenJob))]
[JsonSerializable(typeof(GetStatus))]
[JsonSerializable(typeof(WorkerStatus))]
[JsonSerializable(typeof(RunTasks))]
[JsonSerializable(typeof(TasksDone))]
[JsonSerializable(typeof(AwaitHandOff))]
[JsonSerializable(typeof(FetchTile))]
[JsonSerializable(typeof(LoadTiles))]
[JsonSerializable(typeof(TilesLoaded))]
[JsonSerializable(typeof(TilesSaved))]
[JsonSerializable(typeof(RestoreTiles))]
[JsonSerializable(typeof(TilesRestored))]
[JsonSerializable(typeof(TileLost))]
[JsonSerializable(typeof(AdoptTiles))]
[JsonSerializable(typeof(WriteTiles))]
[JsonSerializable(typeof(TilesWritten))]
internal sealed partial class MessageJson : JsonSerializerContext;
