using System.Text.Json.Serialization;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Sharing;

/// <summary>What a recipe does to voxels between the files and the tiles. It travels to the nodes, and by itself does nothing.</summary>
[JsonPolymorphic]
[JsonDerivedType(typeof(ShiftedTensors), "shifted-tensors")]
[JsonDerivedType(typeof(MagnitudeWeights), "magnitude-weights")]
[JsonDerivedType(typeof(Cropped), "cropped")]
internal record Lens
{
    public static Lens None { get; } = new();

    public IImageSource On(IRestorable input) => new View(this, input);

    /// <summary>Turns a result back into the input's terms.</summary>
    public virtual Patch Undo(Patch result) => result;

    protected virtual Patch Read(IRestorable input, Box box) => input.Read(box);

    private sealed class View(Lens lens, IRestorable input) : IImageSource
    {
        public Int3 Size => input.Size;

        public Patch Read(Box box) => lens.Read(input, box);
    }
}
