namespace Tessera.Solvers.Grids;

/// <summary>The distance between voxel centres along each axis, in any one unit.</summary>
internal readonly record struct Spacing(double X, double Y, double Z)
{
    public static Spacing Even => new(1, 1, 1);

    public double this[int axis] => axis == 0 ? X : axis == 1 ? Y : Z;
}
