using System.Numerics;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Converting;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera;

/// <summary>An image in a file or in memory. A string converts to one, as a path.</summary>
public sealed class ImageData
{
    private readonly Func<ArrayFile> open;

    private ImageData(string? path, Func<ArrayFile> open) => (Path, this.open) = (path, open);

    /// <summary>The file's path, or null if the image is in memory.</summary>
    public string? Path { get; }

    /// <summary>One to three axes of the grid, and then those of a value.</summary>
    public IReadOnlyList<int> Shape => With(file => file.Info.Shape);

    /// <summary>Converts a path to an image, as <see cref="FromFile"/> does.</summary>
    /// <param name="path">The file.</param>
    public static implicit operator ImageData(string path) => FromFile(path);

    /// <summary>A file in any format that the command reads. It is opened when it is needed.</summary>
    /// <param name="path">The file, whose extension tells the format.</param>
    /// <returns>The image.</returns>
    public static ImageData FromFile(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return new(path, () => ArrayFormat.OpenFile(path, FileContext.Local));
    }

    /// <summary>An array, which is not copied. Its result has the same precision.</summary>
    /// <param name="values">The values in C order.</param>
    /// <param name="shape">One to three axes of the grid, and then those of a value.</param>
    /// <returns>The image.</returns>
    public static ImageData Of(ReadOnlyMemory<float> values, params IReadOnlyList<int> shape) =>
        InMemory(values, Checked(shape, values.Length, NumberType.Float32));

    /// <inheritdoc cref="Of(ReadOnlyMemory{float}, IReadOnlyList{int})"/>
    public static ImageData Of(ReadOnlyMemory<double> values, params IReadOnlyList<int> shape) =>
        InMemory(values, Checked(shape, values.Length, NumberType.Float64));

    /// <summary>All its values, in C order. A complex number is two, and what is missing is NaN.</summary>
    /// <returns>A new array.</returns>
    public double[] ToDoubles() => With(Values);

    /// <inheritdoc cref="ToDoubles"/>
    public float[] ToFloats() => Array.ConvertAll(ToDoubles(), value => (float)value);

    /// <summary>
    /// Writes it in any format, as <c>tessera convert</c> does: tensors take that format's order and frame.
    /// </summary>
    /// <param name="path">The file, whose extension chooses the format.</param>
    /// <returns>Warnings about what that format does not keep.</returns>
    public IReadOnlyList<string> Save(string path) => With(file =>
    {
        var destination = new Destination(path, file.Context, [file.Path, .. file.Companions]);
        (ComputedImage image, IEnumerable<string> warnings) = Conversions.OfFile(file, destination);
        image.Save(destination);
        return warnings.Concat(ArrayFormat.Losses(destination, image.Info))
            .Select(LibraryWording.Instance.Render)
            .ToArray();
    });

    internal static ArrayInfo Checked(IReadOnlyList<int> shape, int count, NumberType number)
    {
        ArgumentNullException.ThrowIfNull(shape);
        return shape.Count == 0 || shape.Min() < 1
            || shape.Aggregate(1.0, (product, length) => product * length) != count
            ? throw new ArgumentException(
                $"The shape {string.Join('x', shape)} is not that of {count} values.", nameof(shape))
            : new ArrayInfo([.. shape], new SampleType(number));
    }

    /// <summary>Returns a copy in memory, so that the image's file can be deleted.</summary>
    internal ImageData Loaded() => With(file => InMemory<double>(Values(file), file.Info));

    /// <summary>Returns the image's path. An array is first written, unchanged, to the spare .npy file.</summary>
    internal string OnDisk(string spare) => Path ?? With(file =>
    {
        new ComputedImage(file.Info with { GridRank = 1 }, box => file.Read(1, box))
            .Save(new Destination(spare, file.Context));
        return spare;
    });

    private static ImageData InMemory<TNumber>(ReadOnlyMemory<TNumber> values, ArrayInfo info)
        where TNumber : INumberBase<TNumber> =>
        new(null, () => MemoryArray.Of("The array", values, info, FileContext.Local));

    private static double[] Values(ArrayFile file) =>
        file.Read(file.Info.GridRank ?? 1, Box.Of(file.Info.GridSize(file.Info.GridRank ?? 1)));

    private TResult With<TResult>(Func<ArrayFile, TResult> use) => LibraryWording.Translating(() =>
    {
        using ArrayFile file = open();
        return use(file);
    });
}
