using Tessera.Imaging;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Recipes;

/// <summary>
/// Isotropic total variation on all channels together, in the stored sRGB values. A camera's noise is about even in
/// those, whereas hue magnifies it near grey.
/// </summary>
internal sealed class PhotoRecipe() : Recipe("photo")
{
    public override string? Objection(IRestorable input, Model model) =>
        input.HoldsPhotograph || input.Manifold.IsVectorSpace ? null : "is for pictures, and for euclidean values";

    public override ImageOptions? Reopen(IRestorable input) =>
        input is ManifoldImage { HoldsPhotograph: true } picture
            ? picture.Options with { Manifold = "euclidean:3" }
            : null;

    protected override RegularizerChoice Complete(RegularizerChoice asked) =>
        asked with { Isotropic = asked.Isotropic || (asked.Takes(Setting.Isotropic) && !asked.Diagonals) };

    public override bool Suits(IRestorable input) => input.HoldsPhotograph;
}
