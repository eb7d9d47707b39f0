using Tessera.Solvers.Grids;

namespace Tessera.Recipes.Jobs;

/// <summary>What a recipe does to voxels between the files and the tiles. It travels to the nodes.</summary>
internal abstract record Transform
{
    public static Transform None { get; } = new Identity();

    public IImageSource On(JobFiles files) => new View(this, files);

    public abstract Patch Read(JobFiles files, Box box);

    /// <summary>Turns a result back into the input's terms.</summary>
    public virtual Patch Undo(Patch result) => result;

    internal sealed record Identity : Transform
    {
        public override Patch Read(JobFiles files, Box box) => files.Input.Read(box);
    }

    /// <summary>Shows what another transform does within a box. All other voxels are outside.</summary>
    internal sealed record Cropped(Transform Inner, Box Kept) : Transform
    {
        public override Patch Undo(Patch result) => Inner.Undo(result);

        public override Patch Read(JobFiles files, Box box)
        {
            (Box part, var kinds) = (box.Intersect(Kept), new VoxelKind[box.Volume]);
            if (part.Volume == 0)
                return new Patch(box, kinds, []);

            // The known voxels of a part keep their raster order in the whole.
            (Patch seen, int next) = (Inner.Read(files, part), 0);
            foreach (Int3 position in part)
                kinds[box.IndexOf(position)] = seen.Kinds[next++];
            return seen with { Box = box, Kinds = kinds };
        }
    }

    private sealed class View(Transform transform, JobFiles files) : IImageSource
    {
        public Int3 Size => files.Input.Size;

        public Patch Read(Box box) => transform.Read(files, box);
    }
}
