using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>An output with small files beside it. They appear after it, so none names a file that is not whole.</summary>
internal sealed class SidecarWriter : ArrayWriter
{
    private readonly ArrayWriter values;
    private readonly IStore store;
    private readonly string[] outdated;
    private readonly (AtomicFile File, byte[] Text)[] sidecars;

    /// <param name="values">The output itself.</param>
    /// <param name="texts">The files beside it.</param>
    /// <param name="destination">The output's.</param>
    /// <param name="outdated">Files that were derived from the one that it replaces, and go with that.</param>
    public SidecarWriter(
        ArrayWriter values,
        IEnumerable<(string Path, byte[] Text)> texts,
        Destination destination,
        params string[] outdated)
    {
        (this.values, store, this.outdated) = (values, destination.Context.Store, outdated);
        Array.ForEach(outdated, path => Reservations.RefuseOverlap(path, destination.OtherFiles));
        sidecars = [.. texts.Select(text => (AtomicFile.Reserve(destination with { Path = text.Path }), text.Text))];
    }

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
        Array.ForEach(outdated, store.Delete);
    }

    public override void Dispose()
    {
        values.Dispose();
        foreach ((AtomicFile file, _) in sidecars)
            file.Dispose();
    }
}
