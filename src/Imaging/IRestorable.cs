using Tessera.Imaging.Arrays;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Texture;

namespace Tessera.Imaging;

/// <summary>Files that a job restores: an image, or a scan that tensors are fitted to.</summary>
internal interface IRestorable : IImageSource, IDisposable
{
    int GridRank { get; }

    /// <summary>Always three positive numbers.</summary>
    double[] Spacing { get; }

    /// <summary>For each axis, 1 if the user says that its ends are neighbours, and 1 if the file shows it.</summary>
    (Int3 Given, Int3 Found) Periodic => default;

    string ManifoldName { get; }

    ManifoldSpec Manifold { get; }

    /// <summary>Null unless the values are six tensor entries.</summary>
    TensorOrder? TensorOrder { get; }

    IReadOnlyList<string> Warnings { get; }

    /// <summary>The files that it reads, which no output may replace.</summary>
    string?[] Paths { get; }

    /// <summary>Whether it is a scan, or 3×3 tensors in a format of MRI or of the size of diffusion.</summary>
    bool HoldsDiffusionTensors { get; }

    /// <summary>Whether it is a 2-D raster of complex numbers, or of angles in a format of remote sensing.</summary>
    bool HoldsInterferogram => false;

    /// <summary>Whether it is a colour picture whose manifold nobody has named.</summary>
    bool HoldsPhotograph => false;

    /// <summary>
    /// The typical noise of the tensors, if their fit knows it. Its patches then have the channels for the noise.
    /// </summary>
    TensorNoise? TensorNoise => null;

    Findings Findings { get; }

    /// <summary>The arrays that it reads, its own first.</summary>
    IReadOnlyList<ArrayFile> Files { get; }

    /// <summary>Counts for the summary, which add up over the boxes of any tiling. The box has been read.</summary>
    long[] Remarks(Box box) => [];

    /// <summary>Of 3×3 tensors: reads those that are not positive definite as known ones too.</summary>
    Patch ReadMeasured(Box box);

    /// <summary>Says how to open the result, so that it is read as it was written.</summary>
    (ImageOptions Options, Findings Findings) DescribeResult(string path, FileContext context);

    /// <summary>
    /// Starts the result, which never replaces one of <see cref="Paths"/>. Keep this open until it is committed.
    /// </summary>
    ImageOutput CreateOutput(Destination destination);
}
