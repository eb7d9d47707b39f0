using System.Text.Json.Serialization;

namespace Tessera.Imaging.Sharing;

[JsonSourceGenerationOptions(
    IgnoreReadOnlyProperties = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    GenerationMode = JsonSourceGenerationMode.Metadata)]
[JsonSerializable(typeof(InputTicket))]
[JsonSerializable(typeof(Delivery))]
internal sealed partial class SharingJson : JsonSerializerContext;
