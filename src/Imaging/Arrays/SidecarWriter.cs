using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>An output with small files beside it. They appear after it, so none names a file that is not whole.</summary>
internal sealed class SidecarWriter(
    ArrayWriter values, IEnumerable<(string Path, byte[] Text)> texts, Destination destination) : ArrayWriter
{
    private readonly (AtomicFile File, byte[] Text)[] sidecars =
        [.. texts.Select(text => (AtomicFile.Reserve(destination with { Path = text.Path }), text.Text))];

    public override IPiecewise? Piecewise => values.Piecewise;

    public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) => values.Write(box, samples, selected);

    /// <summary>All is on disk before the first rename, so that a full disk cannot leave the values without their header.</summary>
    public override void Commit(CancellationToken cancellation = default)
    {
        foreach ((AtomicFile file, byte[] text) in sidecars)
            file.Stream.Write(text);
        values.Commit(cancellation);
        foreach ((AtomicFile file, _) in sidecars)
            file.Commit();
    }

    public override void Dispose()
    {
        values.Dispose();
        foreach ((AtomicFile file, _) in sidecars)
            file.Dispose();
    }
}
