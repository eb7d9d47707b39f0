using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;

namespace Tessera.Solvers.Algorithms;

/// <summary>A solver as users choose it, and the register of all of them.</summary>
/// <param name="Name">As users write it.</param>
/// <param name="Takes">Its settings, besides the step.</param>
/// <param name="Objection">Why it cannot take a model on a manifold, or null.</param>
/// <param name="Configure">Fills in its defaults.</param>
internal sealed record SolverKind(
    string Name,
    Setting[] Takes,
    Func<ManifoldSpec, Model, string?> Objection,
    Func<MethodChoice, ManifoldSpec, Model, Method> Configure)
{
    /// <summary>`auto` takes the first that has no objection.</summary>
    public static IReadOnlyList<SolverKind> All { get; } =
    [
        PrimalDualMethod.Kind,
        CyclicProximalPoint.Kind,
        .. ParallelProximalPoint.Kinds,
        ParallelDouglasRachford.Kind,
        CyclicDouglasRachford.Kind,
        HalfQuadratic.Kind,
        ForwardBackward.Kind,
        .. TrajectoryForwardBackward.Kinds,
        DiscreteGradientMethod.Kind,
        DynamicProgram.Kind,
    ];

    /// <summary>Returns null for `auto`.</summary>
    public static SolverKind? Named(string? name) =>
        name is null || name.Equals("auto", StringComparison.OrdinalIgnoreCase) ? null
        : All.FirstOrDefault(kind => kind.Name.Equals(name, StringComparison.OrdinalIgnoreCase))
            ?? throw new Refusal.BadValue(Setting.Solver, name, $"one of auto, {string.Join(", ", Names(_ => true))}")
                .ToException();

    public static string[] Names(Func<SolverKind, bool> wanted) => [.. All.Where(wanted).Select(kind => kind.Name)];
}

/// <summary>The objections that several solvers share. Each is null if the model is fine.</summary>
internal static class Needs
{
    public static string? ProximalMaps(Model model) =>
        model.Data.SignalGradients is not null ? "has no data term on the signal"
        : model.Regularizer.Jumps is not null ? "cannot find jumps"
        : null;

    public static string? FirstOrder(Model model) =>
        model.IsFirstOrderDenoising ? null : "takes only first-order models without a blur";

    public static string? Pairs(Model model) => FirstOrder(model)
        ?? ProximalMaps(model)
        ?? (model.Regularizer.Layout == Coupling.Isotropic ? "has no proximal map for an isotropic penalty" : null);

    public static string? Reflections(ManifoldSpec manifold, Model model) =>
        Pairs(model) ?? (manifold.IsHadamard ? null : "needs a manifold on which geodesics are unique");
}
