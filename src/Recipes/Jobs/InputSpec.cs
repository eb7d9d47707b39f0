using Tessera.Imaging;
using Tessera.Imaging.Operators;
using Tessera.Imaging.Storage;
using Tessera.Recipes.Diffusion;
using Tessera.Solvers.Models;

namespace Tessera.Recipes.Jobs;

/// <summary>
/// An input, and what the user says about it. Every process of a job opens it through <see cref="Open"/>.
/// </summary>
internal sealed record InputSpec(string Path, ImageOptions Options)
{
    /// <summary>How tensors are fitted if the input is a diffusion scan, and otherwise null.</summary>
    public ScanSpec? Scan { get; init; }

    /// <summary>The name or the file of the blur that the input has gone through.</summary>
    public string? Kernel { get; init; }

    /// <summary>The file of a sparse matrix that the input has gone through, in place of a kernel.</summary>
    public string? Matrix { get; init; }

    /// <summary>The result's grid, if that matrix is not square.</summary>
    public int[]? Shape { get; init; }

    /// <summary>Opens an image, and finds the brain in it if its mask is to be found.</summary>
    public static ManifoldImage OpenImage(
        string path, ImageOptions options, FileContext context, Findings? told = null) =>
        ManifoldImage.Open(path, options, context, told, BrainMask.OfTensors);

    /// <summary>The same for a file that may have batch axes.</summary>
    public static ImageStack OpenStack(string path, ImageOptions options, FileContext context) =>
        new(path, options, context, BrainMask.OfTensors);

    /// <param name="context">The store and the scratch space.</param>
    /// <param name="told">What another process has found in the values. Without it, this one looks at them.</param>
    /// <returns>The image to restore. With a <see cref="Shape"/>, the operator holds the measurements.</returns>
    public (IRestorable Image, ForwardOperator? Unfolded) Open(FileContext context, Findings? told)
    {
        if (Scan is not null)
            return (DiffusionScan.Open(Path, Options, Scan, context, told), null);
        if (Shape is null)
            return (OpenImage(Path, Options, context, told), null);
        using ManifoldImage measured = OpenImage(Path, Options, context);
        return Measurements.Unfold(measured, Matrix!, Shape);
    }
}
