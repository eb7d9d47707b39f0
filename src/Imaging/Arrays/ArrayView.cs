using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>A file seen through a rule for each voxel. It owns the file.</summary>
internal abstract class ArrayView(ArrayFile stored, ArrayInfo info) : ArrayFile(stored.Path, info, stored.Context)
{
    public override IReadOnlyList<string> Companions => stored.Companions;

    public override IReadOnlyList<string> Warnings => stored.Warnings;

    public override IReadOnlyList<string> LostInCopy => stored.LostInCopy;

    public override bool IsReadByBox => stored.IsReadByBox;

    protected ArrayFile Stored => stored;

    public override long WorkingBytes(int threads) => stored.WorkingBytes(threads);

    public override IEnumerable<Box> Slabs(int gridRank, Box box) => stored.Slabs(gridRank, box);

    public override void Dispose() => stored.Dispose();
}

/// <summary>Turns a view's samples back into those of its file.</summary>
internal delegate double[] SampleMap(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected);

/// <summary>The writer of an <see cref="ArrayView"/>.</summary>
/// <param name="stored">That of its file.</param>
/// <param name="map">For each box.</param>
/// <param name="pieces">How the view's samples differ from the file's.</param>
internal sealed class MappedWriter(ArrayWriter stored, SampleMap map, Func<PieceLayout, PieceLayout> pieces) : ArrayWriter, IPiecewise
{
    public override IPiecewise? Piecewise => stored.Piecewise is null ? null : this;

    public PieceLayout Pieces => pieces(stored.Piecewise!.Pieces);

    public bool IsPacked => stored.Piecewise!.IsPacked;

    public override void Write(Box box, ReadOnlySpan<double> samples, ReadOnlySpan<bool> selected = default) =>
        stored.Write(box, map(box, samples, selected), selected);

    public void BeginDraft(string draft) => stored.Piecewise!.BeginDraft(draft);

    public ArrayWriter OpenPiece(string draft, Box piece) => new MappedWriter(stored.Piecewise!.OpenPiece(draft, piece), map, pieces);

    public void Pack(string draft, string packed, int threads, CancellationToken cancellation) =>
        stored.Piecewise!.Pack(draft, packed, threads, cancellation);

    public void Adopt(string draft) => stored.Piecewise!.Adopt(draft);

    public override void Commit(CancellationToken cancellation = default) => stored.Commit(cancellation);

    public override void Dispose() => stored.Dispose();
}
