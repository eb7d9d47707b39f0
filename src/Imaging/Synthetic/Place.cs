using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Synthetic;

/// <summary>The parts of the test images: a disc, a box and a wedge on a background.</summary>
internal enum Part
{
    Background,
    Disc,
    Box,
    Wedge,
}

/// <summary>A voxel's centre in the unit cube, so that shapes stretch with the grid. An axis that the grid lacks gives ½.</summary>
internal readonly record struct Place(double X, double Y, double Z)
{
    /// <summary>The distance from the centre of the disc, which in a volume is a ball.</summary>
    public double Radius => double.Hypot(double.Hypot(X - 0.32, Y - 0.32), (Z - 0.5) / 2);

    public Part Part =>
        Radius < 0.23 ? Part.Disc
        : X is > 0.62 and < 0.9 && Y is > 0.1 and < 0.55 && Z is > 0.15 and < 0.85 ? Part.Box
        : X < 0.85 && Y < 0.92 && Y > 1 - 0.42 * X ? Part.Wedge
        : Part.Background;

    public static Place Of(Int3 position, Int3 size) => new((position.X + 0.5) / size.X, (position.Y + 0.5) / size.Y, (position.Z + 0.5) / size.Z);
}
