using Tessera.Imaging.Values;
using Tessera.Solvers;

namespace Tessera.Imaging;

/// <summary>Settles the voxel spacing from the option and the header.</summary>
internal static class VoxelSpacing
{
    /// <summary>
    /// Three positive numbers. Edge weights are relative to the smallest, so an axis of one voxel
    /// that has no spacing gets the smallest of the others, and changes no weight.
    /// </summary>
    public static double[] Resolve(MaskedArray array, IReadOnlyList<double>? requested, List<string> warnings)
    {
        string path = array.File.Path;
        if (requested is not null && requested.Count != array.GridRank)
            throw new InputException(
                $"{Setting.Spacing.Mention()} has {requested.Count} values. "
                + $"Give {array.GridRank}: one per grid axis of {path}.");
        if (requested is not null && !requested.All(IsUsable))
            throw new InputException(
                $"{Setting.Spacing.Mention(string.Join(',', requested))} is not usable. "
                + "Give positive, finite numbers.");
        if ((requested ?? array.File.Info.Spacing?.Take(array.GridRank).ToArray()) is not { } stated)
            return [1, 1, 1];

        double[] spacing = [double.NaN, double.NaN, double.NaN];
        for (int axis = 0; axis < stated.Count; axis++)
        {
            if (IsUsable(stated[axis]))
            {
                spacing[axis] = stated[axis];
            }
            else if (array.Size[axis] > 1)
            {
                spacing[axis] = 1;
                warnings.Add(
                    $"{path} gives {stated[axis]} as the voxel spacing along axis {axis + 1}; using 1. "
                    + $"Set it with {Setting.Spacing.Mention()}.");
            }
        }
        double smallest = double.MinNumber(spacing[0], double.MinNumber(spacing[1], spacing[2]));
        return Array.ConvertAll(spacing, value => IsUsable(value) ? value : IsUsable(smallest) ? smallest : 1);
    }

    private static bool IsUsable(double spacing) => double.IsFinite(spacing) && spacing > 0;
}
