using System.Runtime.InteropServices;

namespace Tessera.Solvers.Tiles;

/// <summary>A declared quantity with some numbers per voxel, such as the image itself.</summary>
/// <param name="Id">Its place among the declarations.</param>
/// <param name="Initial">What every voxel starts with, and absent voxels keep.</param>
/// <param name="IsState">Whether it carries over from one round to the next and cannot be had from the input, so that a checkpoint needs it.</param>
internal sealed record Field(int Id, IReadOnlyList<double> Initial, bool IsState)
{
    public int Rows => Initial.Count;
}

/// <summary>A field on one tile: one plane per component. Native memory, so that it is returned at once and never inflates the collector's budget.</summary>
internal sealed unsafe class Planes : IDisposable
{
    private const int CacheLine = 64, DoublesPerLine = CacheLine / sizeof(double);

    public Planes(Field field, int slots)
    {
        Rows = field.Rows;
        // An odd number of cache lines keeps the planes from competing for the same cache sets.
        Stride = (slots / DoublesPerLine + 1 | 1) * DoublesPerLine;
        Address = (double*)NativeMemory.AlignedAlloc((nuint)Stride * (nuint)Rows * sizeof(double), CacheLine);
        for (int row = 0; row < Rows; row++)
            this[row].Fill(field.Initial[row]);
    }

    ~Planes() => NativeMemory.AlignedFree(Address);

    public int Rows { get; }

    public int Stride { get; }

    public double* Address { get; private set; }

    public Span<double> this[int row] => new(Address + (nint)row * Stride, Stride);

    public void Dispose()
    {
        NativeMemory.AlignedFree(Address);
        Address = null;
        GC.SuppressFinalize(this);
    }
}
