using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Recipes;

/// <summary>Lists the recipes, and finds one by its name or by the input that it suits.</summary>
internal static class RecipeCatalog
{
    public static Recipe Plain { get; } = new PlainRecipe();

    /// <summary>The recipe that `auto` takes for a diffusion scan, which is chosen before the scan is opened.</summary>
    public static Recipe ForScans { get; } = new DtiRecipe();

    /// <summary>`auto` takes the first of these that suits the input.</summary>
    public static IReadOnlyList<Recipe> All { get; } = [ForScans, new InsarRecipe(), new PhotoRecipe(), Plain];

    public static string Names => $"auto, {string.Join(", ", All.Select(recipe => recipe.Name))}";

    /// <summary>Returns null if no recipe is named or the name is `auto`, so that the input decides.</summary>
    public static Recipe? Named(string? name) => name is null || name.Equals("auto", StringComparison.OrdinalIgnoreCase)
        ? null
        : All.FirstOrDefault(recipe => recipe.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            ?? throw new Refusal.BadValue(Setting.Recipe, name, $"one of {Names}").ToException();

    public static Recipe SuitedTo(IRestorable input, Model model) =>
        All.First(recipe => recipe.Suits(input) && recipe.Objection(input, model) is null);

    /// <summary>Minimises exactly the energy that the model names.</summary>
    private sealed class PlainRecipe() : Recipe("plain")
    {
        public override bool FitsSignals => true;

        public override string? Objection(IRestorable input, Model model) => null;

        public override bool Suits(IRestorable input) => true;
    }
}
