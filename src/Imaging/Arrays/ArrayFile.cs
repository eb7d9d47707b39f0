using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>What a header says that the values are.</summary>
internal enum ValueHint
{
    None,

    /// <summary>Symmetric matrices, as their lower triangles row by row.</summary>
    LowerTriangle,

    /// <summary>Symmetric matrices, as their upper triangles row by row.</summary>
    UpperTriangle,

    /// <summary>If there are six values, they are a symmetric matrix with its diagonal first.</summary>
    DiagonalFirst,

    /// <summary>Matrices in full.</summary>
    Matrix,

    /// <summary>A picture: grey or sRGB.</summary>
    Picture,
}

/// <summary>A grid's place on the earth, in the terms of the format that stated it.</summary>
internal interface IGeoreference;

/// <summary>What a file states about its array.</summary>
/// <param name="Shape">In the file's axis order. The leading one, two or three axes are the grid.</param>
/// <param name="Type">How its elements are stored.</param>
internal sealed record ArrayInfo(int[] Shape, SampleType Type)
{
    /// <summary>The number of grid axes, if the format tells.</summary>
    public int? GridRank { get; init; }

    /// <summary>One per grid axis, if the format has them. They come unchecked from the header.</summary>
    public double[]? Spacing { get; init; }

    public ValueHint Hint { get; init; }

    /// <summary>Where the grid lies in the scanner, if the format says.</summary>
    public Placement? Placement { get; init; }

    /// <summary>Where the grid lies on the earth, if the format says.</summary>
    public IGeoreference? Georeference { get; init; }

    /// <summary>
    /// Of a diffusion scan that carries its own table: x, y, z in the scanner's axes, and b, for each image.
    /// </summary>
    public double[][]? Gradients { get; init; }

    public string ShapeText => string.Join('x', Shape);

    public Int3 GridSize(int gridRank) => new(Shape[0], gridRank > 1 ? Shape[1] : 1, gridRank > 2 ? Shape[2] : 1);

    /// <summary>
    /// For the formats of scanners, whose first three axes are always space, and which have no float16.
    /// </summary>
    public ArrayInfo AsVolume() => this with
    {
        Shape = [.. Shape[..GridRank!.Value], .. Enumerable.Repeat(1, 3 - GridRank.Value), .. Shape[GridRank.Value..]],
        Type = Type.Number == NumberType.Float16 ? new SampleType(NumberType.Float32) : Type,
    };

    /// <summary>The axes behind the grid. Those of length 1 do not count behind a grid that is stated or full.</summary>
    public int[] ValueShape(int gridRank) => GridRank is null && gridRank < 3 ? Shape[gridRank..] : Array.FindAll(Shape[gridRank..], length => length != 1);

    public int SamplesPerVoxel(int gridRank) => Shape[gridRank..].Aggregate(Type.Parts, (product, length) => checked(product * length));
}

/// <summary>
/// An array of numbers in a file of any format. The samples of a box are doubles: voxel after voxel in raster order,
/// and within a voxel the trailing axes in C order, then the real and imaginary part.
/// </summary>
internal abstract class ArrayFile(string path, ArrayInfo info) : IDisposable
{
    private long bytesRead;

    public string Path => path;

    public ArrayInfo Info => info;

    /// <summary>A second file that holds its data or its header.</summary>
    public virtual string? CompanionPath => null;

    /// <summary>Whether a box can be read without the rest, so that each node can read its own.</summary>
    public virtual bool IsReadByBox => false;

    /// <summary>The samples that have been counted as read, in their stored size but unpacked.</summary>
    public long BytesRead => Interlocked.Read(ref bytesRead);

    public virtual void CountRead(long samples) => Interlocked.Add(ref bytesRead, samples * info.Type.NumberBytes);

    /// <summary>The memory that it holds, and that reading on so many threads takes besides the samples.</summary>
    public virtual long WorkingBytes(int threads) =>
        IsReadByBox ? 0 : info.Shape.Aggregate((long)info.Type.Bytes, (bytes, length) => bytes * length);

    /// <summary>The samples of a box, with the leading axes taken as the grid. Several threads may read at once.</summary>
    public abstract double[] Read(int gridRank, Box box);

    /// <summary>The same into a buffer of just the right length.</summary>
    public virtual void Read(int gridRank, Box box, Span<double> samples) => Read(gridRank, box).CopyTo(samples);

    /// <summary>A box cut along its first axis into the parts in which it is best read and written.</summary>
    public virtual IEnumerable<Box> Slabs(int gridRank, Box box) => [box];

    /// <summary>Starts a copy in the same format, in floats, to be patched. Keep this file open until it is committed.</summary>
    /// <param name="target">Where it will appear.</param>
    /// <param name="gridRank">How many of the leading axes are the grid.</param>
    /// <param name="otherFiles">Files that it must not replace, besides this one.</param>
    public abstract ArrayWriter CreateCopy(string target, int gridRank, params IEnumerable<string?> otherFiles);

    public abstract void Dispose();
}
