using Tessera.Coordinator.Recipes;
using Tessera.Coordinator.Tuning;
using Tessera.Imaging;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Operators;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Restoring;

/// <summary>What an operation has when it opens its input.</summary>
/// <param name="Order">All that is asked for.</param>
/// <param name="Recipe">What that says about the recipe.</param>
/// <param name="Context">For its files.</param>
internal sealed record Opening(Order Order, RecipeChoice Recipe, FileContext Context)
{
    /// <summary>What a node has found in the input's values, if one has looked or will.</summary>
    public Findings? Told { get; init; }

    public Model Model => Order.Request.Model;

    /// <summary>A job in a checkpoint of format 1 goes on with the numbers that it began with.</summary>
    public bool IsOfFormat1 => Recipe.Resumed?.StoredVersion == 1;

    public ManifoldImage Image(ImageOptions options) =>
        ManifoldImage.Open(Order.Source, options with { IsLiteral = IsOfFormat1 }, Context, Told);
}

/// <summary>One of the things that minimise an energy.</summary>
internal abstract record Operation
{
    /// <summary>Opens the input, and adds to the model what the operation means by it.</summary>
    public abstract (IRestorable Image, Model Model) Open(Opening opening);
}

internal sealed record Denoising(ImageOptions Input) : Operation
{
    public override (IRestorable Image, Model Model) Open(Opening opening) => (opening.Image(Input), opening.Model);
}

internal sealed record Inpainting(ImageOptions Input) : Operation
{
    public override (IRestorable Image, Model Model) Open(Opening opening)
    {
        if (Input.WeightsPath is not null)
            throw new InputException("--weights has no effect, because inpaint holds the known voxels fixed. To restore them too, use denoise with --fill.");
        if (opening.Model.Alpha == 0)
            throw new InputException("--alpha 0 would leave the holes at their first guess. Leave it out: it only scales the energy of inpaint.");
        return (opening.Image(Input with { Fill = Input.Fill ?? ImageOptions.FillAll }), opening.Model with { Data = new HeldData() });
    }
}

/// <param name="Input">What the user says about it.</param>
/// <param name="Kernel">A name or a file.</param>
/// <param name="Matrix">The file of an operator, in place of that.</param>
/// <param name="Shape">The result's grid, if the operator is not square.</param>
internal sealed record Deconvolving(ImageOptions Input, string? Kernel, string? Matrix = null, int[]? Shape = null) : Operation
{
    public override (IRestorable Image, Model Model) Open(Opening opening)
    {
        Model Under(ForwardOperator blur) => opening.Model with { Data = new BlurredData(opening.Model.Data.Penalty, blur) };
        if (Kernel is null == Matrix is null)
            throw new InputException("Give either --kernel, such as --kernel gaussian:1, or --operator FILE.");
        ImageOptions options = Input with { OperatorPath = Kernel ?? Matrix };
        if (Shape is not null)
        {
            CheckShape(opening.Order.Request);
            using var measured = ManifoldImage.Open(opening.Order.Source, options, opening.Context);
            (ManifoldImage start, ForwardOperator matrix) = Measurements.Unfold(measured, Matrix!, Shape);
            return (start, Under(matrix));
        }

        ManifoldImage image = opening.Image(options);
        try
        {
            return (image, Under(Kernel is null
                ? MatrixMarket.Read(Matrix!, image.Size, opening.Context)
                : Kernels.Parse(Setting.Kernel, Kernel, image.Size, opening.Context)));
        }
        catch
        {
            image.Dispose();
            throw;
        }
    }

    private void CheckShape(Request request)
    {
        if (Matrix is null)
            throw new InputException("--shape goes with --operator FILE, and with no --kernel.");
        if (Input is not { MaskPath: null, Fill: null, WeightsPath: null, Spacing: null })
            throw new InputException("--shape takes no --mask, --fill, --weights or --spacing, as it has two grids. Make a measurement NaN to leave it out.");
        if (request.ChoosesAlpha)
            throw new InputException("--shape needs a number for --alpha, because measurements do not show their noise.");
    }
}

internal sealed record Fitting(ScanRequest Scan) : Operation
{
    public override (IRestorable Image, Model Model) Open(Opening opening)
    {
        bool isPlain = opening.Recipe.Among(Recipe.Dti) == Recipe.Plain;
        if (!isPlain)
            Rehearsal.BeginForTensors();
        ScanRequest request = Scan with { IsPlain = isPlain, KeepsPlainFit = opening.Model.Alpha == 0, IgnoresLengths = opening.IsOfFormat1 };
        var scan = DiffusionScan.Open(opening.Order.Source, request, opening.Context, opening.Told);
        return (scan, scan is SignalScan signals ? opening.Model with { Data = new SignalData(signals.Gradients) } : opening.Model);
    }
}
