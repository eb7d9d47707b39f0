using Tessera.Solvers;

namespace Tessera.Imaging.Values;

/// <summary>Settles what one turn is in a file of angles, and warns where the values speak against that.</summary>
/// <param name="array">The values.</param>
/// <param name="options">What the user says.</param>
/// <param name="voxels">A sample of those that have data.</param>
/// <param name="warnings">Receives the doubts.</param>
internal sealed class AngleSurvey(MaskedArray array, ImageOptions options, List<double[]> voxels, List<string> warnings)
{
    /// <summary>
    /// The whole numbers in which scanners store one turn of phase: the lowest, and how many there are.
    /// </summary>
    private static readonly (double Lowest, double Turn)[] ScannerRanges =
        [(-4096, 8192), (0, 4096), (-2048, 4096), (-3142, 2000 * Math.PI)];

    private readonly string path = array.File.Path;
    private readonly double[] angles = [.. voxels.SelectMany(voxel => voxel)];

    private string Unit => options.IsLiteral ? "" : array.File.Info.ValueUnit?.Trim().ToLowerInvariant() ?? "";

    /// <summary>The turn that the user gives or the file states, or null if neither does.</summary>
    public double? StatedTurn => options.Period ?? (options.Degrees || Unit
        is "deg" or "°" or "degrees_true" or "degree_true" or "degree" or "degrees" or "arc_degree" or "angular_degree"
        or "degree true" or "degrees true" ? 360 : null);

    /// <summary>The stated turn, or that of a scanner if the values fill its range, and otherwise 2π.</summary>
    public double FindTurn()
    {
        (double lowest, double highest) = angles is [] ? default : (angles.Min(), angles.Max());
        double largest = Math.Max(highest, -lowest);
        bool isWithinRadians = largest <= Math.Tau * (1 + 1e-3);
        if (options.Degrees && Unit.StartsWith("rad", StringComparison.Ordinal))
            warnings.Add($"{path} states that it holds radians, and {Setting.Degrees.Mention()} overrides that.");
        if (options.Degrees && isWithinRadians && largest > 0)
            warnings.Add(
                $"{path} has no angle above {largest:g4}. If they are radians, leave out {Setting.Degrees.Mention()}.");
        if (StatedTurn is { } stated)
        {
            if (largest > 2 * stated)
            {
                warnings.Add(
                    $"{path} has angles up to {largest:g4}{(stated == 360 ? " degrees" : "")}, which are wrapped. " +
                    $"If such a number stands for a missing value, give {Setting.NoData.Mention()}.");
            }

            return stated;
        }

        bool Fills((double Lowest, double Turn) range) =>
            lowest >= range.Lowest && highest <= range.Lowest + range.Turn + 1
            && highest - lowest > 0.95 * range.Turn;
        if (!options.IsLiteral && Array.TrueForAll(angles, double.IsInteger)
            && Array.Find(ScannerRanges, Fills) is (_, > 0 and var turn))
        {
            warnings.Add(
                $"{path} holds whole numbers from {lowest} to {highest}, which are no radians. They are read as a " +
                $"scanner's phase, with {turn:g7} to a turn. If that is wrong, give {Setting.Period.Mention()}.");
            return turn;
        }

        if (!isWithinRadians)
        {
            warnings.Add(
                $"{path} has angles up to {largest:g4}, which are taken as radians and wrapped. " +
                $"{Setting.Period.Mention()} gives one turn in any unit. " +
                $"If they are degrees, give {Setting.Degrees.Mention()}.");
        }

        return Math.Tau;
    }

    /// <summary>Looks at neighbours for a border of zeros, and for orientations that wrap after half a turn.</summary>
    public void CheckNeighbours(double turn)
    {
        List<(double[] First, double[] Second)> pairs = VoxelSampler.DrawNeighbours(array);
        int zeros = pairs.Count(pair => pair is ([0], [0])),
            repeats = pairs.Count(pair => pair is ([not 0 and var a], [var b]) && a == b);
        if (options.NoData is null && zeros >= Math.Max(8, 0.01 * pairs.Count) && zeros > 10 * repeats
            && angles.Length > 0
            && angles.Distinct().Count() > angles.Length / 10)
        {
            warnings.Add(
                $"{path} has areas that are exactly 0 among angles that are not, and they are taken for data. " +
                $"If they are empty, give {Setting.NoData.Mention("0")}.");
        }

        double[] steps = [.. pairs.Select(pair => Math.Abs(pair.First[0] - pair.Second[0]) / turn)];
        (int halfTurns, int quarterTurns) =
            (steps.Count(step => step > 0.4), steps.Count(step => step is > 0.15 and < 0.35));
        if (options.Period is null && angles.Length > 0 && angles.Max() - angles.Min() <= 0.5005 * turn
            && (angles.Min() >= 0 || Math.Abs(angles.Min() + angles.Max()) < 0.05 * turn) && halfTurns >= 8
            && halfTurns > 2 * quarterTurns
            && angles.Distinct().Count() > 8)
        {
            warnings.Add(
                $"The angles of {path} span half a turn, and neighbours jump from one end to the other. If they are " +
                $"orientations, whose ends are the same, give {Setting.Period.Mention($"{turn / 2:g7}")}.");
        }
    }
}
