using Tessera.Imaging;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Recipes;

/// <summary>
/// Isotropic total variation on all channels together, in the stored sRGB values. A camera's noise is about even in
/// those, whereas hue magnifies it near grey.
/// </summary>
internal sealed class PhotoRecipe() : Recipe("photo")
{
    public override string? Objection(IRestorable input, Model model) =>
        input.HoldsPhotograph || input.Manifold.IsVectorSpace ? null : "is for pictures, and for euclidean values";

    public override RegularizerChoice Complete(RegularizerChoice asked) =>
        asked with { Isotropic = asked.Isotropic || (asked.Takes(Solvers.Setting.Isotropic) && !asked.Diagonals) };

    public override IRestorable View(IRestorable input) => input is ManifoldImage { HoldsPhotograph: true } picture
        ? ManifoldImage.Open(
            picture.Array.File.Path, picture.Options with { Manifold = "euclidean:3" }, picture.Array.File.Context)
        : input;

    protected override bool Suits(IRestorable input) => input.HoldsPhotograph;
}
