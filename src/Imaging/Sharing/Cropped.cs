using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Sharing;

/// <summary>Shows another lens's image within a box. All else is outside.</summary>
internal sealed record Cropped(Lens Inner, Box Kept) : Lens
{
    public override Patch Undo(Patch result) => Inner.Undo(result);

    protected override Patch Read(IRestorable input, Box box)
    {
        Box part = box.Intersect(Kept);
        var kinds = new VoxelKind[box.Volume];
        if (part.Volume == 0)
            return new Patch(box, kinds, []);

        // The known voxels of a part keep their raster order in the whole.
        (Patch seen, int next) = (Inner.On(input).Read(part), 0);
        foreach (Int3 position in part)
            kinds[box.IndexOf(position)] = seen.Kinds[next++];
        return seen with { Box = box, Kinds = kinds };
    }
}
