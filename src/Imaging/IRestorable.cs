using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Imaging;

/// <summary>Files that a job restores: an image, or a scan that tensors are fitted to.</summary>
internal interface IRestorable : IImageSource, IDisposable
{
    int GridRank { get; }

    /// <summary>Always three positive numbers.</summary>
    double[] Spacing { get; }

    string ManifoldName { get; }

    ManifoldSpec Manifold { get; }

    /// <summary>Null unless the values are six tensor entries.</summary>
    TensorOrder? TensorOrder { get; }

    IReadOnlyList<string> Warnings { get; }

    /// <summary>The files that it reads, which no output may replace.</summary>
    string?[] Paths { get; }

    /// <summary>How to read the result back.</summary>
    ImageOptions ResultOptions { get; }

    /// <summary>Checks that the result can be written to the path. Keep this open until the output is committed.</summary>
    IPendingOutput CreateOutput(string path);
}

/// <summary>A result that appears on <see cref="Commit"/>, and otherwise leaves nothing.</summary>
internal interface IPendingOutput : IImageSink, IDisposable
{
    void Commit(CancellationToken cancellation);
}
