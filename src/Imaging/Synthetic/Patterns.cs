namespace Tessera.Imaging.Synthetic;

/// <summary>The clean point at each place of the test images. Signals run along X. Angles may be of any size.</summary>
internal static class Patterns
{
    private const double Pi = Math.PI;

    public static double[] TensorImage(Place p) => p.Part switch
    {
        Part.Disc => Tensor(1.7 - 2 * p.Radius, 0.4, Direction(3 * p.Y, 0)),
        Part.Box => Tensor(1.6, 0.3 + 0.6 * p.Y, Direction(Pi / 2, 2 * p.Y - 0.2)),
        Part.Wedge => Tensor(0.9 + p.X, 0.35, Direction(-Pi / 4, 0.2)),
        _ => Tensor(1.1, 0.6, Direction(1.8 + 1.2 * p.X - 0.6 * p.Y, 0.5 * p.Y)),
    };

    public static double[] TensorBlocks(Place p) => p.Part switch
    {
        Part.Disc => Tensor(1.7, 0.3, Direction(0, 0)),
        Part.Box => Tensor(1.5, 0.4, Direction(Pi / 2, 0)),
        Part.Wedge => Tensor(1.6, 0.5, Direction(Pi / 4, 0.9)),
        _ => Tensor(0.8, 0.8, Direction(0, 0)),
    };

    public static double[] TensorSignal(Place p) => p.X switch
    {
        < 0.25 => Tensor(1.7, 0.3, Direction(0, 0)),
        < 0.55 => Tensor(1.5, 0.4, Direction(4 * p.X, 0.2)),
        < 0.8 => Tensor(4 * p.X - 1.4, 0.6, Direction(Pi / 4, 0.9)),
        _ => Tensor(1.2, 0.3, Direction(Pi / 2, 0)),
    };

    public static double AngleSignal(Place p) => p.X switch
    {
        < 0.25 => 2 + 9 * p.X,
        < 0.4 => -0.5,
        < 0.7 => 1 + 100 * (p.X - 0.55) * (p.X - 0.55),
        < 0.85 => -1.5 - 20 * (p.X - 0.7),
        _ => 0.4,
    };

    public static double AngleImage(Place p) => p.Part switch
    {
        Part.Disc => 4.5 - 110 * p.Radius * p.Radius,
        Part.Box => 18 * p.Y,
        Part.Wedge => 0.8,
        _ => 2.2 + 1.2 * p.X + 0.8 * p.Y,
    };

    /// <summary>Plateaus on both sides of ±π. No jump is near a half turn, across which a blur has no one value.</summary>
    public static double AngleSteps(Place p) => p.X switch { < 0.15 => 1.2, < 0.3 => 2.8, < 0.5 => 4.3, < 0.62 => 2.6, < 0.8 => 1, _ => -0.6 };

    public static double AngleBlocks(Place p) => p.Part switch { Part.Disc => 4.4, Part.Box => 1.3, Part.Wedge => 3.9, _ => 2.8 };

    /// <summary>A volcano with a crater and two hills on a slope, about five fringes high.</summary>
    public static double Terrain(Place p)
    {
        double Hill(double x, double y, double width) => Math.Exp(-(Math.Pow(p.X - x, 2) + Math.Pow(p.Y - y, 2)) / (2 * width * width));
        return (0.5 + p.Z) * (30 * Hill(0.45, 0.42, 0.18) - 7 * Hill(0.44, 0.44, 0.05) + 12 * Hill(0.78, 0.78, 0.11) + 7 * Hill(0.18, 0.82, 0.09))
            + 5 * p.X + 0.7 * Math.Sin(14 * p.X + 3 * Math.Sin(9 * p.Y));
    }

    public static double[] DirectionSignal(Place p) => p.X switch
    {
        < 0.3 => Direction(6 * p.X, 0.3),
        < 0.5 => Direction(-1, 0.9),
        < 0.8 => Direction(2.5 + 3 * p.X, -0.8 * Math.Sin(10 * (p.X - 0.5))),
        _ => Direction(1, -0.5),
    };

    public static double[] DirectionImage(Place p) => p.Part switch
    {
        Part.Disc => Direction(Math.Atan2(p.Y - 0.32, p.X - 0.32), Pi / 2 - 4 * p.Radius),
        Part.Box => Direction(4 * p.Y - 1.5, 0.2),
        Part.Wedge => Direction(0.6, 0.6),
        _ => Direction(2 + 2 * p.X, 0.9 * p.Y - 0.7),
    };

    /// <summary>Two steep, slightly bent slopes with a jump between them, on which total variation leaves stairs.</summary>
    public static double[] DirectionRamps(Place p) => p.Part == Part.Disc
        ? Direction(14 * p.X + 10 * p.Y + 0.6, 0.6 - p.Y)
        : Direction(14 * p.X + 10 * p.Y, 0.4 * Math.Sin(3 * p.X - 4 * p.Y));

    public static double[] RotationSignal(Place p) =>
        p.X < 0.38 ? Rotation(0.3 + 2 * p.X, Direction(p.X, 0.8)) : Rotation(3 - 1.5 * p.X, Direction(3 * p.X, -0.3));

    public static double[] RotationImage(Place p) => p.Part switch
    {
        Part.Disc => Rotation(2.2 - 4 * p.Radius, Direction(0, 1.2)),
        Part.Box => Rotation(1 + 2 * p.Y, Direction(0.4, 0.2)),
        Part.Wedge => Rotation(1.6, Direction(2.2, -0.6)),
        _ => Rotation(0.3 + 0.7 * p.X, Direction(2 + 2 * p.Y, -0.5)),
    };

    /// <summary>Lightness, chroma and hue, all within the gamut of sRGB.</summary>
    public static double[] Colour(Place p) => p.Part switch
    {
        Part.Disc => [0.62 - 0.6 * p.Radius, 0.55, 0.6],
        Part.Box => [0.7, 0.35, 1.2 + 3.5 * p.Y],
        Part.Wedge => [0.85, 0.6, 1.55],
        _ => [0.4 + 0.2 * p.X, 0.28, -1.7 + 0.7 * p.Y],
    };

    public static double Grey(Place p) => p.Part switch
    {
        Part.Disc => 0.85 - p.Radius,
        Part.Box => 0.45 + 0.8 * p.Y,
        Part.Wedge => 0.7,
        _ => 0.15 + 0.2 * p.X,
    };

    private static double[] Direction(double longitude, double latitude) =>
        [Math.Cos(latitude) * Math.Cos(longitude), Math.Cos(latitude) * Math.Sin(longitude), Math.Sin(latitude)];

    private static double[] Rotation(double angle, double[] axis) => [Math.Cos(angle / 2), .. Array.ConvertAll(axis, part => part * Math.Sin(angle / 2))];

    /// <summary>across·I + (along − across)·vvᵀ, from diffusivities in 1e-3 mm²/s.</summary>
    private static double[] Tensor(double along, double across, double[] v)
    {
        double Entry(int i, int j) => 1e-3 * ((i == j ? across : 0) + (along - across) * v[i] * v[j]);
        return [Entry(0, 0), Entry(0, 1), Entry(0, 2), Entry(1, 1), Entry(1, 2), Entry(2, 2)];
    }
}
