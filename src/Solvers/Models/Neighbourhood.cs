using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Models;

/// <summary>The edges from a voxel to the one at <paramref name="Offset"/>, which comes later in raster order, and their weight w.</summary>
internal readonly record struct Direction(Int3 Offset, double Weight);

internal static class Neighbourhood
{
    /// <summary>One direction per axis that has more than one voxel. w is the smallest spacing of these axes over the axis's own.</summary>
    public static Direction[] Of(Problem problem)
    {
        int[] axes = [.. Enumerable.Range(0, 3).Where(axis => problem.GridSize[axis] > 1)];
        double smallest = axes.Select(axis => problem.Spacing[axis]).DefaultIfEmpty(1).Min();
        return [.. axes.Select(axis => new Direction(Int3.Unit(axis), smallest / problem.Spacing[axis]))];
    }
}
