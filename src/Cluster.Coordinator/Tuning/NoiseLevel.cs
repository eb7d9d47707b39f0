using Tessera.Solvers.Grids;
using Tessera.Solvers.Manifolds;

namespace Tessera.Coordinator.Tuning;

/// <summary>
/// The deviation per dimension of noise that is independent from voxel to voxel, from how far each voxel lies from what its neighbours
/// along an axis predict. Edges spoil few of these distances, so medians are used.
/// </summary>
internal sealed class NoiseLevel
{
    /// <summary>Bounds on a voxel's own deviation, in units of the overall one. Beyond them it is an edge that has been measured.</summary>
    private const double Quietest = 0.7, Loudest = 3;

    private readonly Patch sample;
    private readonly PointArrays geometry;
    private readonly int width;

    /// <summary>Each voxel's number among the known ones, or −1.</summary>
    private readonly int[] numbers;

    private readonly (List<int> Voxels, double[] Distances) bends;

    public NoiseLevel(Patch sample, ManifoldSpec manifold)
    {
        (this.sample, geometry, width) = (sample, PointArrays.Of(manifold), manifold.Coordinates);
        numbers = new int[sample.Kinds.Length];
        for (int voxel = 0, known = 0; voxel < numbers.Length; voxel++)
            numbers[voxel] = sample.Kinds[voxel] == VoxelKind.Known ? known++ : -1;

        // The squared distances are σ²·χ² times 1 + the sum of the prediction's squared weights. The cubic sees less of a smooth signal.
        bends = Mispredictions(reach: 1);
        double linear = Median([.. bends.Distances]) / Math.Sqrt(1.5), cubic = Median(Mispredictions(reach: 2).Distances) / Math.Sqrt(35.0 / 18);
        double medianOfChi = Math.Sqrt(manifold.Dimension * Math.Pow(1 - 2.0 / (9 * manifold.Dimension), 3));
        Sigma = double.IsNaN(linear) ? 0 : double.MinNumber(linear, cubic) / medianOfChi;
    }

    /// <summary>Over the whole sample; 0 if no three known voxels lie in a row.</summary>
    public double Sigma { get; }

    /// <summary>One per known voxel, from the 3×3×3 voxels around it in a volume. On tensors, fibres are several times as noisy as round tissue.</summary>
    public double[] LocalSigmas()
    {
        // Noise bends every axis. An edge mostly leaves one that runs along it.
        var least = new double[numbers.Length];
        Array.Fill(least, double.NaN);
        for (int i = 0; i < bends.Voxels.Count; i++)
            least[bends.Voxels[i]] = double.MinNumber(least[bends.Voxels[i]], bends.Distances[i]);
        var local = new double[sample.Points.Length / width];
        var around = new double[27];
        foreach (Int3 position in sample.Box)
        {
            int number = numbers[sample.Box.IndexOf(position)], found = 0;
            if (number < 0)
                continue;
            foreach (Int3 near in new Box(position - Int3.One, position + 2 * Int3.One).Intersect(sample.Box))
            {
                if (sample.Box.IndexOf(near) is var voxel && least[voxel] >= 0)
                    around[found++] = least[voxel];
            }

            // Fewer than half of them say too little.
            local[number] = 2 * found > around.Length ? Median(around.AsSpan(0, found)) : double.NaN;
        }

        double typical = Median(Array.FindAll(local, double.IsFinite));
        return Array.ConvertAll(local, own => double.IsFinite(own / typical) ? Sigma * Math.Clamp(own / typical, Quietest, Loudest) : Sigma);
    }

    private static double Median(Span<double> values)
    {
        values.Sort();
        return values.IsEmpty ? double.NaN : values[values.Length / 2];
    }

    /// <summary>With reach 1 the prediction is the neighbours' midpoint m₁. With reach 2 it is the cubic's, γ(m₂, m₁; 4/3).</summary>
    private (List<int> Voxels, double[] Distances) Mispredictions(int reach)
    {
        List<int> voxels = [];
        List<double>[] row = [.. Enumerable.Range(0, 2 * reach + 1).Select(_ => new List<double>())];
        for (int axis = 0; axis < 3; axis++)
        {
            int stride = sample.Box.Distance(Int3.Unit(axis));
            foreach (Int3 position in sample.Box.Grow(-reach * Int3.Unit(axis)))
            {
                int voxel = sample.Box.IndexOf(position), step = -reach;
                while (step <= reach && numbers[voxel + step * stride] >= 0)
                    step++;
                if (step <= reach)
                    continue;
                voxels.Add(voxel);
                for (step = -reach; step <= reach; step++)
                    row[reach + step].AddRange(sample.Points.AsSpan(width * numbers[voxel + step * stride], width));
            }
        }

        double[] Midpoints(int step) => geometry.Between([.. row[reach - step]], [.. row[reach + step]], 0.5);
        return (voxels, geometry.Distances([.. row[reach]], reach == 1 ? Midpoints(1) : geometry.Between(Midpoints(2), Midpoints(1), 4.0 / 3)));
    }
}
