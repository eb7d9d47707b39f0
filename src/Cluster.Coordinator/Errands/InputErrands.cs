using Tessera.Coordinator.Planning;
using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Sharing;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;

namespace Tessera.Coordinator.Errands;

/// <summary>Opening the input has looked at them.</summary>
internal sealed record LookAtValues : Errand<Findings>
{
    public override Findings Run(Box box, Means means) => means.Files.Image.Findings;
}

/// <param name="Arrangement">The recipe's.</param>
/// <param name="Share">Roughly that of the voxels which are not background.</param>
internal sealed record Arranged(Arrangement Arrangement, double Share);

internal sealed record Arrange(string RecipeName, Problem Problem) : Errand<Arranged>
{
    public override Arranged Run(Box box, Means means) => new(
        Recipe.Named(RecipeName)!.Arrange(Problem, means.Files.Image, means.Cancellation), TileSizing.ShareOfData(means.Files.Image));
}

internal sealed record SurveyTile(Lens Lens, bool Fingerprints) : Errand<TileSurvey>
{
    public override TileSurvey Run(Box box, Means means) =>
        TileSurvey.Of(Lens.On(means.Files.Image), box, Fingerprints) with { Remarks = means.Files.Image.Remarks(box) };
}

/// <summary>Its sample has the same size for every image, so one process takes it.</summary>
internal sealed record ChooseAlpha(string RecipeName, Arrangement Arrangement) : Errand<AlphaChoice>
{
    public override AlphaChoice Run(Box box, Means means) =>
        Recipe.Named(RecipeName)!.ChooseAlpha(Arrangement, means.Files.Image, means.Threads, means.Cancellation);
}
