namespace Tessera.Solvers.Grids;

/// <summary>
/// A position, offset or size on the grid, in the file's axis order. Raster order runs fastest along <see cref="Z"/>.
/// Grids of one or two dimensions have size 1 along the remaining axes.
/// </summary>
internal readonly record struct Int3(int X, int Y, int Z)
{
    public static Int3 Zero => default;

    public static Int3 One => new(1, 1, 1);

    public long Volume => (long)X * Y * Z;

    /// <summary>Of a size: 1 along each axis that is longer than one voxel, and 0 along the others.</summary>
    public Int3 UsedAxes() => Min(this, 2 * One) - One;

    /// <summary>Of a size: the axis along which voxels follow one another in raster order.</summary>
    public int RowAxis() => Z > 1 ? 2 : Y > 1 ? 1 : 0;

    public int this[int axis] => axis == 0 ? X : axis == 1 ? Y : Z;

    public static Int3 Unit(int axis) => Zero.With(axis, 1);

    public static Int3 Min(Int3 a, Int3 b) => new(Math.Min(a.X, b.X), Math.Min(a.Y, b.Y), Math.Min(a.Z, b.Z));

    public static Int3 Max(Int3 a, Int3 b) => new(Math.Max(a.X, b.X), Math.Max(a.Y, b.Y), Math.Max(a.Z, b.Z));

    public static Int3 operator +(Int3 a, Int3 b) => new(a.X + b.X, a.Y + b.Y, a.Z + b.Z);

    public static Int3 operator -(Int3 a, Int3 b) => new(a.X - b.X, a.Y - b.Y, a.Z - b.Z);

    public static Int3 operator -(Int3 a) => Zero - a;

    public static Int3 operator *(Int3 a, Int3 b) => new(a.X * b.X, a.Y * b.Y, a.Z * b.Z);

    public static Int3 operator *(int factor, Int3 a) => new(factor * a.X, factor * a.Y, factor * a.Z);

    public static Int3 operator /(Int3 a, Int3 b) => new(a.X / b.X, a.Y / b.Y, a.Z / b.Z);

    public Int3 With(int axis, int value) => new(axis == 0 ? value : X, axis == 1 ? value : Y, axis == 2 ? value : Z);

    public override string ToString() => FormattableString.Invariant($"{X}x{Y}x{Z}");
}
