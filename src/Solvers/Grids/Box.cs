using System.Runtime.CompilerServices;

namespace Tessera.Solvers.Grids;

/// <summary>The voxels from <paramref name="Start"/> up to, but not including, <paramref name="End"/>.</summary>
internal readonly record struct Box(Int3 Start, Int3 End)
{
    public Int3 Size => Int3.Max(End - Start, Int3.Zero);

    public long Volume => Size.Volume;

    public static Box Of(Int3 size) => new(Int3.Zero, size);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Contains(Int3 p) => p.X >= Start.X && p.X < End.X && p.Y >= Start.Y && p.Y < End.Y && p.Z >= Start.Z && p.Z < End.Z;

    public Box Intersect(Box other) => new(Int3.Max(Start, other.Start), Int3.Min(End, other.End));

    /// <summary>The smallest box that holds both.</summary>
    public Box Union(Box other) => new(Int3.Min(Start, other.Start), Int3.Max(End, other.End));

    public Box Grow(Int3 margin) => new(Start - margin, End + margin);

    public Box Shift(Int3 offset) => new(Start + offset, End + offset);

    /// <summary>The place of a position in the box's raster order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int IndexOf(Int3 p) => Distance(p - Start);

    /// <summary>How far an offset moves in the box's raster order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Distance(Int3 offset) => (offset.X * (End.Y - Start.Y) + offset.Y) * (End.Z - Start.Z) + offset.Z;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Int3 PositionOf(int index)
    {
        (int row, int z) = Math.DivRem(index, End.Z - Start.Z);
        (int x, int y) = Math.DivRem(row, End.Y - Start.Y);
        return Start + new Int3(x, y, z);
    }

    /// <summary>The first position of each row along an axis.</summary>
    public Box RowStarts(int axis) => this with { End = End.With(axis, Math.Min(End[axis], Start[axis] + 1)) };

    /// <summary>Visits the positions in raster order.</summary>
    public Enumerator GetEnumerator() => new(this);

    internal struct Enumerator(Box box)
    {
        private int x = box.Volume == 0 ? box.End.X : box.Start.X, y = box.Start.Y, z = box.Start.Z - 1;

        public readonly Int3 Current => new(x, y, z);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            if (++z >= box.End.Z)
            {
                z = box.Start.Z;
                if (++y >= box.End.Y)
                {
                    y = box.Start.Y;
                    x++;
                }
            }
            return x < box.End.X;
        }
    }
}
