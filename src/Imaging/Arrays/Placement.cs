namespace Tessera.Imaging.Arrays;

/// <summary>A grid's place in the world, in right-anterior-superior coordinates.</summary>
/// <param name="Steps">For each of three axes, the vector from a voxel to the next.</param>
/// <param name="Origin">The first voxel's centre.</param>
internal sealed record Placement(double[][] Steps, double[] Origin)
{
    /// <summary>NIfTI's code for which world it is; 1 is the scanner's.</summary>
    public int World { get; init; } = 1;

    /// <summary>The three axes along which tensors and vectors are given, if the format says.</summary>
    public double[][]? MeasurementFrame { get; init; }

    /// <summary>Whether the steps agree to a hundredth of a voxel, and the origins to half of one.</summary>
    public bool Matches(Placement other)
    {
        double Apart(double[] a, double[] b) => Length([.. a.Zip(b, (x, y) => x - y)]) / Steps.Min(Length);
        return Apart(Origin, other.Origin) <= 0.5 && Steps.Zip(other.Steps, Apart).Max() <= 0.01;
    }

    public static double Length(double[] vector) => Math.Sqrt(vector.Sum(part => part * part));
}
