using System.Text.Json;
using System.Text.Json.Serialization;
using Tessera.Imaging;
using Tessera.Recipes.Checks;
using Tessera.Recipes.Dti;
using Tessera.Recipes.Insar;
using Tessera.Recipes.Jobs;
using Tessera.Recipes.Stages;
using Tessera.Recipes.Tuning;

namespace Tessera.Recipes;

/// <summary>
/// Every transform, filter, map task and task result. Only the types that are listed here can travel to a node.
/// </summary>
[JsonSourceGenerationOptions(
    IgnoreReadOnlyProperties = true,
    NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
    GenerationMode = JsonSourceGenerationMode.Metadata,
    Converters = [typeof(RecipeJson.ByTypeName<Transform>), typeof(RecipeJson.ByTypeName<ResultFilter>)])]
[JsonSerializable(typeof(Transform.Identity))]
[JsonSerializable(typeof(Transform.Cropped))]
[JsonSerializable(typeof(ShiftedTensors))]
[JsonSerializable(typeof(MagnitudeWeights))]
[JsonSerializable(typeof(RestoreTexture))]
[JsonSerializable(typeof(LookAtValues))]
[JsonSerializable(typeof(EstimateShareOfData))]
[JsonSerializable(typeof(SurveyBox))]
[JsonSerializable(typeof(CheckGradientAxes))]
[JsonSerializable(typeof(FilterBox))]
[JsonSerializable(typeof(WritePiece))]
[JsonSerializable(typeof(PackOutput))]
[JsonSerializable(typeof(ComputeMaps))]
[JsonSerializable(typeof(JoinMap))]
[JsonSerializable(typeof(StageTensors))]
[JsonSerializable(typeof(PredictPiece))]
[JsonSerializable(typeof(PackPrediction))]
[JsonSerializable(typeof(Recipe.ChooseAlpha))]
[JsonSerializable(typeof(DtiRecipe.FitVoxels))]
[JsonSerializable(typeof(DtiRecipe.MeasureTissue))]
[JsonSerializable(typeof(InsarRecipe.ChooseInsarAlpha))]
[JsonSerializable(typeof(InsarRecipe.CountResidues))]
[JsonSerializable(typeof(bool))]
[JsonSerializable(typeof(long))]
[JsonSerializable(typeof(double))]
[JsonSerializable(typeof(string[]))]
[JsonSerializable(typeof(Findings))]
[JsonSerializable(typeof(BoxSurvey))]
[JsonSerializable(typeof(AlphaChoice))]
[JsonSerializable(typeof(CountChange))]
[JsonSerializable(typeof(TissueScales))]
[JsonSerializable(typeof(FilteredBox))]
[JsonSerializable(typeof(FoundVoxels))]
[JsonSerializable(typeof(InputSpec))]
internal sealed partial class RecipeJson : JsonSerializerContext
{
    /// <summary>
    /// Writes a value of any type in <see cref="RecipeJson"/> as an array of the type's name and the value.
    /// </summary>
    internal sealed class ByTypeName<TBase> : JsonConverter<TBase> where TBase : class
    {
        private static readonly Dictionary<string, Type> Listed = typeof(RecipeJson).GetCustomAttributesData()
            .Where(attribute => attribute.AttributeType == typeof(JsonSerializableAttribute))
            .Select(attribute => (Type)attribute.ConstructorArguments[0].Value!)
            .ToDictionary(type => type.Name);

        public override TBase Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            reader.Read();
            Type type = Listed[reader.GetString()!];
            reader.Read();
            var value = (TBase)JsonSerializer.Deserialize(ref reader, type, Default)!;
            reader.Read();
            return value;
        }

        public override void Write(Utf8JsonWriter writer, TBase value, JsonSerializerOptions options)
        {
            if (!Listed.ContainsKey(value.GetType().Name))
                throw new NotSupportedException($"{value.GetType()} is not listed in {nameof(RecipeJson)}.");
            writer.WriteStartArray();
            writer.WriteStringValue(value.GetType().Name);
            JsonSerializer.Serialize(writer, value, value.GetType(), Default);
            writer.WriteEndArray();
        }
    }
}
