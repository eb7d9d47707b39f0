using Tessera.Coordinator.Checkpoints;
using Tessera.Coordinator.Recipes;

namespace Tessera.Coordinator.Restoring;

/// <summary>What an order says about the recipe.</summary>
/// <param name="Named">Null for `auto`.</param>
/// <param name="WhyPlain">What makes `auto` mean plain, if anything does.</param>
/// <param name="Resumed">The checkpoint that the job goes on from.</param>
internal sealed record RecipeChoice(Recipe? Named, string? WhyPlain, Manifest? Resumed)
{
    public static RecipeChoice Of(Recipe? named, IEnumerable<string> modelOptions, Manifest? resumed) => new(
        named,
        modelOptions.FirstOrDefault() is { } option ? $"{option} is given"
        : resumed is { Job.Recipe: "plain" } ? "the checkpoint is of a plain job"
        : null,
        resumed);

    /// <param name="suited">The recipe for this kind of input.</param>
    public Recipe Among(Recipe suited) => Named ?? (WhyPlain is null ? suited : Recipe.Plain);

    /// <summary>For the summary.</summary>
    public string Describe(Recipe suited) => Named is null && Among(suited) != suited
        ? $"{Among(suited).Name}, because {WhyPlain}; --recipe {suited.Name} suits this input"
        : Among(suited).Name;
}
