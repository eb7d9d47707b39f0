using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Synthetic;

/// <summary>An image that is computed box by box, as points of its manifold. A step such as noise or a blur makes another scene of it.</summary>
/// <param name="ManifoldName">As the manifold setting takes it.</param>
/// <param name="Codec">Turns points into samples.</param>
/// <param name="Grid">The lengths of its one to three axes.</param>
/// <param name="Value">The trailing axes of the samples.</param>
/// <param name="Points">One point for each voxel of a box, in raster order. Several threads call it at once.</param>
internal sealed record Scene(string ManifoldName, VoxelCodec Codec, int[] Grid, int[] Value, Func<Box, double[]> Points)
{
    public double[]? Spacing { get; init; }

    public Int3 Size => SizeOf(Grid);

    public static Int3 SizeOf(int[] grid) => new(grid[0], grid.Length > 1 ? grid[1] : 1, grid.Length > 2 ? grid[2] : 1);

    public Scene With(Noise noise)
    {
        noise.CheckFits(Codec.Manifold);
        return this with { Points = box => noise.Apply(Codec.Manifold, box, Points(box)) };
    }

    /// <summary>Writes float32, or eight bits to a picture, in the format that the extension names.</summary>
    public void Save(Destination destination) => ImageFor(destination).Save(destination);

    /// <summary>The samples as the format of this destination usually holds them.</summary>
    public ComputedImage ImageFor(Destination destination)
    {
        string path = destination.Path;
        if (PictureFile.IsNamedLikeOne(path))
        {
            Scene picture = ManifoldName switch
            {
                "lch" => this with { Codec = new ColourCodec(byte.MaxValue) },
                "sphere" => this with { Codec = new NormalMapCodec(Codec.Manifold) },
                "euclidean" => this with { Points = box => Array.ConvertAll(Points(box), grey => grey * byte.MaxValue) },
                _ => throw new InputException($"{path} cannot hold values of {ManifoldName}. Write a .npy file, and draw it with tessera render."),
            };
            return picture.Encoded(NumberType.UInt8);
        }

        bool takesSixEntries =
            Codec.Manifold.MatrixSize == 3 && ArrayFormat.Of(destination).Extensions.Contains(".nii");
        return (takesSixEntries ? this with { Codec = TensorCodec.ForSixEntries(path, TensorOrder.Fsl), Value = [6] } : this).Encoded(NumberType.Float32);
    }

    private ComputedImage Encoded(NumberType number)
    {
        var info = new ArrayInfo([.. Grid, .. Value], new SampleType(number)) { GridRank = Grid.Length, Spacing = Spacing };
        int width = info.SamplesPerVoxel(Grid.Length), coordinates = Codec.Manifold.Coordinates;
        return new ComputedImage(info, box =>
        {
            double[] points = Points(box), samples = new double[box.Volume * width];
            for (int voxel = 0; voxel < box.Volume; voxel++)
                Codec.Encode(points.AsSpan(voxel * coordinates, coordinates), samples.AsSpan(voxel * width, width));
            return samples;
        });
    }
}
