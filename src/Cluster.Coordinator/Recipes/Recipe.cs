using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Recipes;

/// <summary>What a recipe makes of a job: what the tiles solve, and how they see the files.</summary>
internal sealed record Arrangement(Problem Problem, Lens Lens, string[] Warnings);

/// <summary>
/// All that gives the best answer for one kind of data: what is solved, the choice of α, and any step after solving.
/// </summary>
internal abstract class Recipe(string name)
{
    public static Recipe Plain { get; } = new PlainRecipe();

    public static Recipe Dti { get; } = new DtiRecipe();

    public static Recipe Insar { get; } = new InsarRecipe();

    /// <summary>`auto` takes the first that suits the input.</summary>
    public static IReadOnlyList<Recipe> All { get; } = [Dti, Insar, new PhotoRecipe(), Plain];

    public static string Names => $"auto, {string.Join(", ", All.Select(recipe => recipe.Name))}";

    public string Name => name;

    /// <summary>Its data term, unless the user names one.</summary>
    public virtual string? Data => null;

    public virtual double Tolerance(Model model) => StopRule.DefaultTolerance;

    /// <summary>Null for `auto`.</summary>
    public static Recipe? Named(string? name) => name is null || name.Equals("auto", StringComparison.OrdinalIgnoreCase)
        ? null
        : All.FirstOrDefault(recipe => recipe.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            ?? throw new Refusal.BadValue(Setting.Recipe, name, $"one of {Names}").ToException();

    public static Recipe SuitedTo(IRestorable input, Model model) =>
        All.First(recipe => recipe.Suits(input) && recipe.Objection(input, model) is null);

    /// <summary>Why it cannot take this input and model, or null.</summary>
    public abstract string? Objection(IRestorable input, Model model);

    /// <summary>Fills in what the user has left open.</summary>
    public virtual RegularizerChoice Complete(RegularizerChoice asked) => asked;

    /// <summary>The input on the manifold that it works on. If that is another object, the caller disposes of both.</summary>
    public virtual IRestorable View(IRestorable input) => input;

    /// <summary>From names, of which it fills in those that are null.</summary>
    public Model ModelFor(string? data, RegularizerChoice regularizer, HuberShape? huber = null) =>
        new(DistanceData.Named(data ?? Data, huber ?? HuberShape.Default), Complete(regularizer).Create());

    public virtual Arrangement Arrange(Problem problem, IRestorable input, CancellationToken cancellation) => new(problem, Lens.None, []);

    public virtual AlphaChoice ChooseAlpha(Arrangement arranged, IRestorable input, int threads, CancellationToken cancellation) =>
        AlphaSearch.Choose(arranged.Problem, input, threads, cancellation);

    protected abstract bool Suits(IRestorable input);

    /// <summary>Exactly the energy that the model names.</summary>
    private sealed class PlainRecipe() : Recipe("plain")
    {
        public override string? Objection(IRestorable input, Model model) => null;

        protected override bool Suits(IRestorable input) => true;
    }
}
