using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Tiles;

/// <summary>A declared quantity with some numbers per voxel, such as the image itself.</summary>
/// <param name="Id">Its place among the declarations.</param>
/// <param name="Initial">What every voxel starts with, and absent voxels keep.</param>
/// <param name="IsState">Whether it carries over from one round to the next and cannot be had from the input, so that a checkpoint needs it.</param>
internal sealed record Field(int Id, IReadOnlyList<double> Initial, bool IsState)
{
    public int Rows => Initial.Count;
}

/// <summary>A field on one tile: one plane per component. A view into <see cref="PlaneMemory"/>.</summary>
internal readonly unsafe struct Planes(double* address, int rows, int stride)
{
    public int Rows => rows;

    public int Stride => stride;

    public double* Address => address;

    public Span<double> this[int row] => new(address + (nint)row * stride, stride);

    /// <summary>The values at some slots, one voxel after another.</summary>
    public double[] Gather(ReadOnlySpan<int> slots)
    {
        double[] values = GC.AllocateUninitializedArray<double>(slots.Length * rows);
        for (int row = 0; row < rows; row++)
        {
            Span<double> plane = this[row];
            for (int i = 0; i < slots.Length; i++)
                values[i * rows + row] = plane[slots[i]];
        }

        return values;
    }

    public void Scatter(ReadOnlySpan<int> slots, ReadOnlySpan<double> values)
    {
        for (int row = 0; row < rows; row++)
        {
            Span<double> plane = this[row];
            for (int i = 0; i < slots.Length; i++)
                plane[slots[i]] = values[i * rows + row];
        }
    }
}

/// <summary>All fields of one tile. Native memory, so that it is returned at once and never inflates the collector's budget.</summary>
internal sealed unsafe partial class PlaneMemory : IDisposable
{
    private const int CacheLine = 64, DoublesPerLine = CacheLine / sizeof(double), HugePage = 2 << 20, AdviseHugePages = 14;

    private readonly Planes[] planes;
    private double* memory;

    [MethodImpl(Jit.Kernel)]
    public PlaneMemory(IReadOnlyList<Field> fields, int slots)
    {
        // An odd number of cache lines keeps the planes from competing for the same cache sets.
        int stride = (slots / DoublesPerLine + 1 | 1) * DoublesPerLine;
        nuint bytes = (nuint)stride * (nuint)fields.Sum(field => field.Rows) * sizeof(double);
        bool isLarge = OperatingSystem.IsLinux() && bytes >= HugePage;
        double* next = memory = (double*)NativeMemory.AlignedAlloc(bytes, isLarge ? HugePage : (nuint)CacheLine);

        // A sweep walks dozens of planes at once, which is more small pages than the processor remembers. A refusal only costs speed.
        if (isLarge)
            _ = Advise(memory, bytes / HugePage * HugePage, AdviseHugePages);
        planes = new Planes[fields.Count];
        foreach (Field field in fields)
        {
            planes[field.Id] = new Planes(next, field.Rows, stride);
            for (int row = 0; row < field.Rows; row++, next += stride)
            {
                var initial = Vector128.Create(field.Initial[row]);
                for (int slot = 0; slot < stride; slot += Vector128<double>.Count)
                    initial.Store(next + slot);
            }
        }
    }

    ~PlaneMemory() => NativeMemory.AlignedFree(memory);

    public Planes this[Field field] => planes[field.Id];

    public void Dispose()
    {
        NativeMemory.AlignedFree(memory);
        memory = null;
        GC.SuppressFinalize(this);
    }

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(void* address, nuint length, int advice);
}
