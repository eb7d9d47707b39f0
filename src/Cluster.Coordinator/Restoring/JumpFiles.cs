using Tessera.Imaging;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Derived;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Algorithms;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Coordinator.Restoring;

/// <summary>The files of --edges and --labels. They come from the result before it is rounded to its file's type.</summary>
internal sealed class JumpFiles : IDisposable
{
    /// <summary>Beyond it, float32 skips whole numbers.</summary>
    private const int LargestSingle = 1 << 24;

    private readonly ManifoldImage image;
    private readonly ComputedImage blank;
    private readonly ArrayWriter? edges, labels;
    private JumpMap? map;

    private JumpFiles(ManifoldImage image, string? edgesPath, string? labelsPath, string?[] otherFiles)
    {
        if (image.Size.Volume > Array.MaxLength)
            throw new InputException($"--edges and --labels take up to {Array.MaxLength:N0} voxels. Leave them out.");
        (this.image, blank) = (image, ComputedImage.OnGridOf(image.Array.File, image.GridRank, [], _ => []));
        ComputedImage numbers = image.Size.Volume > LargestSingle ? blank with { Info = blank.Info with { Type = new(NumberType.Float64) } } : blank;
        Destination At(string path) => new(path, image.Array.File.Context, otherFiles);
        edges = edgesPath is null ? null : blank.CreateFile(At(edgesPath));
        labels = labelsPath is null ? null : numbers.CreateFile(At(labelsPath).Protecting(edgesPath));
    }

    /// <summary>Null if neither is asked for.</summary>
    public static JumpFiles? Reserve(IRestorable image, Model model, SidePaths paths, string?[] otherFiles)
    {
        if (paths.Edges is not null && model.Regularizer.Jumps is null)
            throw new InputException("--edges needs --regularizer potts or mumford-shah.");
        if (paths.Labels is not null && model.Regularizer.Jumps is not { IsPiecewiseConstant: true })
            throw new InputException("--labels needs --regularizer potts.");
        return (paths.Edges ?? paths.Labels) is null ? null : new JumpFiles((ManifoldImage)image, paths.Edges, paths.Labels, otherFiles);
    }

    /// <summary>Passes the result on to the output and to these files.</summary>
    public IImageSink Beside(IImageSink output, Model model) => new Tee(output, map = new JumpMap(image.Size, image.Manifold, model.Regularizer.Jumps!.Height));

    public void Commit(CancellationToken cancellation)
    {
        FileContext context = image.Array.File.Context with { Cancellation = cancellation };
        if (edges is not null)
            (blank with { Read = map!.Jumps }).WriteTo(edges, context);
        if (labels is not null)
            (blank with { Read = map!.Labels() }).WriteTo(labels, context);
    }

    public void Dispose()
    {
        edges?.Dispose();
        labels?.Dispose();
    }

    private sealed class Tee(IImageSink first, IImageSink second) : IImageSink
    {
        public void Write(Patch patch)
        {
            first.Write(patch);
            second.Write(patch);
        }
    }
}
