using Tessera.Imaging.Converting;
using Tessera.Imaging.Values;
using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>
/// Quality-guided phase unwrapping. A region grows from its best voxel, always across the edge of the best quality at its rim,
/// so the cuts that residues force end up where the phase is worst. Each connected region has a constant of its own.
/// </summary>
internal sealed class Unwrapping
{
    private const long MostVoxels = 1 << 28;

    private readonly Box grid;
    private readonly Int3[] axes;
    private readonly double[] phase;

    public Unwrapping(ManifoldImage image, CancellationToken cancellation)
    {
        if (image.Manifold is not { IsAllAngles: true, Coordinates: 1 } || image.Size.Volume > MostVoxels)
            throw new InputException(
                $"{Setting.Unwrap.Mention()} takes a phase image of up to {MostVoxels} voxels, "
                + $"and {image.Array.File.Path} is {image.Size} of {image.ManifoldName}.");
        (grid, axes) = (Box.Of(image.Size), [.. Enumerable.Range(0, 3).Where(axis => image.Size[axis] > 1).Select(Int3.Unit)]);
        (Patch patch, int known) = (image.Read(grid), 0);
        phase = Array.ConvertAll(patch.Kinds, kind => kind == VoxelKind.Known ? patch.Points[known++] : double.NaN);
        Residues = Residues.Of(patch, grid);
        double[] unwrapped = Grow(cancellation);
        double unit = image.Options.NamesAngles ? ((AngleCodec)image.Codec).Turn / Math.Tau : 1;
        Result = ComputedImage.OnGridOf(image.Array.File, image.GridRank, [], box =>
            [.. Enumerable.Range(0, (int)box.Volume).Select(voxel => unit * unwrapped[grid.IndexOf(box.PositionOf(voxel))])]);
    }

    /// <summary>NaN where there is no phase.</summary>
    public ComputedImage Result { get; }

    public Residues Residues { get; }

    public int Regions { get; private set; }

    private double Step(Int3 from, Int3 to) =>
        grid.Contains(from) && grid.Contains(to) ? Math.IEEERemainder(phase[grid.IndexOf(to)] - phase[grid.IndexOf(from)], Math.Tau) : double.NaN;

    /// <summary>The squared second differences. One that is missing counts as a half turn, so borders come late.</summary>
    private float Roughness(Int3 p)
    {
        double sum = 0;
        foreach (Int3 axis in axes)
            sum += Step(p, p + axis) - Step(p - axis, p) is var bend && double.IsNaN(bend) ? Math.PI * Math.PI : bend * bend;
        return (float)sum;
    }

    private double[] Grow(CancellationToken cancellation)
    {
        float[] roughness = [.. Enumerable.Range(0, phase.Length).Select(voxel => Roughness(grid.PositionOf(voxel)))];
        var result = new double[phase.Length];
        Array.Fill(result, double.NaN);
        var rim = new PriorityQueue<(int Voxel, double Near), (float Roughness, int Voxel)>();
        Int3[] around = [.. axes, .. axes.Select(axis => -axis)];
        foreach (int seed in Enumerable.Range(0, phase.Length).Where(voxel => !double.IsNaN(phase[voxel])).OrderBy(voxel => roughness[voxel]))
        {
            if (!double.IsNaN(result[seed]))
                continue;
            Regions++;
            for (rim.Enqueue((seed, phase[seed]), default); rim.TryDequeue(out (int Voxel, double Near) next, out _);)
            {
                cancellation.ThrowIfCancellationRequested();
                if (!double.IsNaN(result[next.Voxel]))
                    continue;
                result[next.Voxel] = phase[next.Voxel] + Math.Tau * Math.Round((next.Near - phase[next.Voxel]) / Math.Tau);
                foreach (Int3 offset in around)
                {
                    Int3 beside = grid.PositionOf(next.Voxel) + offset;
                    if (grid.Contains(beside) && grid.IndexOf(beside) is var voxel && !double.IsNaN(phase[voxel]) && double.IsNaN(result[voxel]))
                        rim.Enqueue((voxel, result[next.Voxel]), (roughness[voxel] + roughness[next.Voxel], voxel));
                }
            }
        }

        return result;
    }
}
