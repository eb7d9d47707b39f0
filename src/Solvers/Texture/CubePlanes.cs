using System.Buffers;
using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Texture;

/// <summary>
/// Planes of floats over a box and its margin, laid out for cubes of 4³ voxels that start at every second voxel of the
/// whole image. The voxels are sorted by their place within cells of 2³. So the same corner of consecutive cubes is
/// one vector.
/// </summary>
internal sealed unsafe class CubePlanes : IDisposable
{
    private const int PlacesInCell = 8;

    /// <summary>The shared pool would keep a box's planes for every thread that has ever filtered one.</summary>
    private static readonly ArrayPool<float> Pool = ArrayPool<float>.Create(1 << 24, 2 * Environment.ProcessorCount);

    private readonly Box cells;
    private readonly int cellPitch;
    private readonly float[] numbers;
    private MemoryHandle pin;

    public CubePlanes(Box box, int count)
    {
        Box covered = Around(box);
        cells = new Box(covered.Start / (2 * Int3.One), covered.End / (2 * Int3.One));
        Cubes = (int)cells.Volume - cells.Distance(Int3.One);

        // The last vector of cubes may reach beyond the last cell.
        cellPitch = (int)cells.Volume + Singles256.Count;
        Length = PlacesInCell * cellPitch;
        numbers = Pool.Rent(count * Length);
        numbers.AsSpan(0, count * Length).Clear();
        pin = numbers.AsMemory().Pin();
        var cube = Box.Of(CosineCube.Edge * Int3.One);
        Corners = [.. Enumerable.Range(0, CosineCube.Voxels).Select(i => IndexOf(covered.Start + cube.PositionOf(i)))];
    }

    /// <summary>The numbers in one plane.</summary>
    public int Length { get; }

    /// <summary>
    /// The number of cubes. Those at the end of a row run over into the next, but only through the margin.
    /// </summary>
    public int Cubes { get; }

    /// <summary>The indices of the first cube's voxels, in raster order. Those of the next cube are 1 more.</summary>
    public int[] Corners { get; }

    public float* this[int plane]
    {
        [MethodImpl(Jit.Inline)]
        get => (float*)pin.Pointer + (long)plane * Length;
    }

    /// <summary>The voxels of all cubes that touch the box. They may lie beyond the image.</summary>
    public static Box Around(Box box)
    {
        Int3 two = 2 * Int3.One;
        return new Box(2 * (box.Start / two), 2 * ((box.End + Int3.One) / two)).Grow(two);
    }

    [MethodImpl(Jit.Inline)]
    public int IndexOf(Int3 voxel) => (4 * (voxel.X & 1) + 2 * (voxel.Y & 1) + (voxel.Z & 1)) * cellPitch
        + cells.IndexOf(new Int3(voxel.X >> 1, voxel.Y >> 1, voxel.Z >> 1));

    public void Dispose()
    {
        pin.Dispose();
        Pool.Return(numbers);
    }
}
