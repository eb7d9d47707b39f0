using Tessera.Imaging.Diffusion;
using Tessera.Solvers;

namespace Tessera.Recipes.Diffusion;

/// <summary>Which images of a scan are fitted.</summary>
/// <param name="Used">The images' numbers in the file, from 0.</param>
/// <param name="Table">The gradient table of only those images.</param>
/// <param name="Notes">What was left out, and why.</param>
internal sealed record ImageChoice(int[] Used, GradientTable Table, string[] Notes)
{
    /// <summary>
    /// Above this b, living tissue departs from the tensor model. It leaves room for the shell at 1,500.
    /// </summary>
    public const double HighestGaussian = 1600;

    /// <summary>
    /// Directions below this b see more of the blood's flow than of the tissue, and do not count as enough.
    /// </summary>
    public const double LowestUseful = 450;

    /// <summary>An image without a direction serves as a reference up to this share of the lowest shell's b.</summary>
    private const double HighestReference = 0.3;

    private const double GoodCondition = 20, WorstCondition = 1e4;

    /// <param name="table">The gradient table of all images.</param>
    /// <param name="shells">The user's b-values, if any.</param>
    /// <param name="slowness">
    /// The factor of <see cref="SlowDiffusion"/>, by which the bounds on b are multiplied. If it is null and the user
    /// names no shells, all are taken.
    /// </param>
    public static ImageChoice Of(GradientTable table, IReadOnlyList<double>? shells, double? slowness)
    {
        int[] traces = [.. table.Images.Where(k => table.IsWeighted(k) && !table.HasDirection(k))];

        // If they lie far below all directions, and there is no other reference, they are the scan's reference images.
        double lowest = table.Images.Except(traces).Select(k => table.B[k]).DefaultIfEmpty().Min();
        if (!HasContrast(table.Only([.. table.Images.Except(traces)])))
            traces = Array.FindAll(traces, k => table.B[k] > HighestReference * lowest);
        int[] measured = [.. table.Images.Except(traces)];
        int[] used = shells is not null ? Named(table, measured, shells)
            : slowness is { } factor ? Lowest(table, measured, factor)
            : measured;
        Check(table.Only(used), isChosen: shells is not null, traces.Length);

        List<string> notes = [];
        if (traces.Length > 0)
            notes.Add($"left out as trace images, with a b-value and no direction: volume {string.Join(", ", traces)}");
        if (slowness > 1 && used.Except(Lowest(table, measured, 1)).ToArray() is [_, ..] high)
        {
            notes.Add(
                $"kept b = {table.Only(high).DescribeShells()}, because the tissue's diffusivity is only " +
                $"{SlowDiffusion.Living / slowness:0.0e0} mm²/s");
        }

        if (measured.Except(used).ToArray() is [_, ..] others)
        {
            string reason = shells is null
                ? $", which the tensor does not describe; {Setting.Shells.Mention()} overrides this"
                : "";
            notes.Add($"left out b = {table.Only(others).DescribeShells()}{reason}");
        }

        return new ImageChoice(used, table.Only(used), [.. notes]);
    }

    private static int[] Named(GradientTable table, int[] images, IReadOnlyList<double> shells)
    {
        foreach (double shell in shells.Where(shell => !images.Any(k => GradientTable.IsSameShell(shell, table.B[k]))))
            throw new InputException(
                $"{Setting.Shells.Mention()} names b = {shell}, "
                + $"and the scan has only b = {table.Only(images).DescribeShells()}.");
        return [.. images.Where(k => shells.Any(shell => GradientTable.IsSameShell(shell, table.B[k])))];
    }

    /// <summary>The shells up to <see cref="HighestGaussian"/>, and as many of the next as it takes.</summary>
    private static int[] Lowest(GradientTable table, int[] images, double slowness)
    {
        GradientTable measured = table.Only(images);
        List<int> kept = [];
        foreach (int[] shell in measured.Shells())
        {
            int[] useful = [.. kept.Where(k => measured.B[k] >= slowness * LowestUseful)];
            bool areEnough =
                HasContrast(measured.Only([.. kept])) && measured.Only(useful).DeterminesTensor(GoodCondition);
            if (areEnough && measured.B[shell[0]] > slowness * HighestGaussian)
                break;
            kept.AddRange(shell);
        }

        return [.. kept.Order().Select(k => images[k])];
    }

    /// <summary>One shell alone cannot tell S₀ from the mean diffusivity.</summary>
    private static bool HasContrast(GradientTable table) => table.B.Length > 0 && table.B.Min() <= 0.75 * table.B.Max();

    private static void Check(GradientTable table, bool isChosen, int traces)
    {
        int weighted = table.Images.Count(table.IsWeighted);
        string source = isChosen ? $"{Setting.Shells.Mention()} leaves" : $"{table.SourceOfB} has";
        string besides = traces > 0 ? $", besides {traces} without a direction" : "";
        if (weighted < 6)
        {
            throw new InputException(
                $"{source} {weighted} b-values above {GradientTable.LargestUnweighted}{besides}. " +
                "A fit needs six, in s/mm².");
        }

        if (!HasContrast(table))
        {
            throw new InputException(
                $"{source} only b = {table.DescribeShells()}{besides}. " +
                "A fit needs a lower b too, such as 0, to find S₀.");
        }

        if (!table.DeterminesTensor(WorstCondition))
        {
            throw new InputException(
                $"{table.SourceOfVectors} does not determine a tensor. " +
                "That takes six different directions that lie on no one cone.");
        }
    }
}
