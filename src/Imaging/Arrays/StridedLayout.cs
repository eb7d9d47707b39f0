using Tessera.Imaging.Storage;

namespace Tessera.Imaging.Arrays;

/// <summary>An array stored without gaps after a header.</summary>
/// <param name="Info">Its shape and type.</param>
/// <param name="Offset">The length of the header.</param>
/// <param name="FirstAxisFastest">Fortran order rather than C order.</param>
internal sealed record StridedLayout(ArrayInfo Info, int Offset, bool FirstAxisFastest)
{
    /// <summary>Far above any real file, and far enough below the range of a long that offsets cannot overflow.</summary>
    private const double MostElements = 1e17;

    /// <summary>The stored numbers x stand for Slope · x + Intercept.</summary>
    public (double Slope, double Intercept)? Scaling { get; init; }

    /// <summary>The axes from the fastest to the slowest, if that is neither C nor Fortran order.</summary>
    public int[]? AxisOrder { get; init; }

    /// <summary>For each axis, whether it is stored from its last index to its first; null if none is.</summary>
    public bool[]? Reversed { get; init; }

    /// <summary>The length of the file, header included.</summary>
    public long Length => Offset + Info.PlainBytes;

    /// <summary>Whether results can be stored just as the input is.</summary>
    public bool HoldsPlainFloats => Info.Type.IsFloat && Scaling is null;

    /// <summary>The shape that a header declares, if an array can have it.</summary>
    public static int[] CheckShape(string path, long[] shape)
    {
        double elements = shape.Aggregate(1.0, (product, length) => product * length);
        if (elements > MostElements || shape.Any(length => length is < 1 or > int.MaxValue))
            throw BadFile.Corrupt(path, $"its header declares an empty or impossible shape, {string.Join('x', shape)}");
        return Array.ConvertAll(shape, length => (int)length);
    }

    /// <summary>The axis at a place in the order from the fastest to the slowest.</summary>
    public int AxisAt(int place) => AxisOrder?[place] ?? (FirstAxisFastest ? place : Info.Shape.Length - 1 - place);

    /// <summary>Turns stored numbers into the values that they stand for.</summary>
    public void Scale(Span<double> numbers)
    {
        if (Scaling is not var (slope, intercept))
            return;
        foreach (ref double number in numbers)
            number = slope * number + intercept;
    }
}
