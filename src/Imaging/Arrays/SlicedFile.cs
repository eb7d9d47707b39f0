using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>One slice of a file with batch axes. Its copy is only the list of the voxels that have changed.</summary>
internal sealed class SlicedFile(ArrayFile whole, Slicing slicing, int slice)
    : ArrayView(whole, slicing.Describe(slice))
{
    public Slicing Slicing => slicing;

    public int Slice => slice;

    /// <summary>Whether other slices use the file too, so that it stays open when this is disposed of.</summary>
    public bool IsShared { get; init; }

    /// <summary>Where the changed voxels are kept, for the process that puts the slices together.</summary>
    public Func<ByteStore>? Changes { get; init; }

    /// <summary>Whether its complex numbers are two bands of the file.</summary>
    public bool IsOfBands => Stored is ComplexBands;

    public override IReadOnlyList<string> LostInCopy => [];

    public override double[] Read(int gridRank, Box box) =>
        box.Volume == 0 ? [] : Stored.Read(slicing.PartOf(slice, gridRank, box));

    public override IEnumerable<Box> Slabs(int gridRank, Box box) => [box];

    /// <summary>The slice with its changes.</summary>
    public PatchedArray Changed(int gridRank) =>
        new(Path, Info, gridRank, this, Context, isExact: true) { Patches = Changes?.Invoke() };

    public override ArrayWriter CreateCopy(Destination target, int gridRank) =>
        Changed(gridRank).WriterFor(_ => { }, output: null);

    public override void Dispose()
    {
        if (!IsShared)
            base.Dispose();
    }
}
