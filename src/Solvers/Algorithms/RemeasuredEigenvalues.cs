using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds.Tensors;
using Tessera.Solvers.Models;
using Tessera.Solvers.Texture;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>The scales of <see cref="RemeasuredEigenvalues{T}"/>.</summary>
/// <param name="Shift">
/// The multiple of the identity that has been added to every tensor: the tissue's diffusivity.
/// </param>
/// <param name="Noise">The deviation of the noise along one dimension, in the tensors' unit.</param>
internal sealed record Remeasurement(double Shift, double Noise)
{
    /// <summary>
    /// The data weight of an indefinite tensor, which lets neighbours overrule one that is damage and not noise.
    /// Its vote still counts in full, or the votes would be biased against anisotropy.
    /// </summary>
    public const double DoubtfulWeight = 0.4;

    /// <summary>No eigenvalue ends below this share of the noise, which cannot be told from zero.</summary>
    public const double LeastOfNoise = 0.25;

    /// <summary>The noise in the manifold's distance, at the shifted tissue.</summary>
    public double RelativeNoise => Noise / (2 * Shift);
}

/// <summary>
/// Total variation finds good eigenvectors V, but pulls the eigenvalues λ together. So they are measured again in the
/// input F, as diag(VᵀFV), which is nearly unbiased and as noisy as F. The correction diag(VᵀFV) − λ is then averaged
/// over those of the 3×3×3 voxels around that have like eigenvalues, one axis after another.
/// </summary>
internal sealed class RemeasuredEigenvalues<T>
    where T : unmanaged, ILanes<T>
{
    /// <summary>The weight of a neighbour with the same eigenvalues, along the finest axis.</summary>
    private const double NeighbourShare = 0.7;

    /// <summary>
    /// The weight falls by e when the logarithms of the eigenvalues are this many noise deviations apart. A voxel whose
    /// data term has a small weight is noisier, and looks up to twice as far.
    /// </summary>
    private const double Likeness = 1.4, LeastDataWeight = 0.25;

    /// <summary>No eigenvalue ends below this share of the largest.</summary>
    private const double LeastOfLargest = 2e-5;

    /// <summary>
    /// The weight of a vote for no correction. It shrinks the correction of a voxel that no neighbour resembles, which
    /// is as noisy as the input.
    /// </summary>
    private const double VoteForNone = 0.6;

    /// <summary>A vote is three corrections times a weight, and then that weight.</summary>
    private const int VoteRows = 4, WeightRow = 3;

    /// <summary>A power of two near the shift. In this unit no square leaves the range of floats.</summary>
    private readonly double unit;

    private readonly Remeasurement scales;
    private readonly StageGraph graph;
    private readonly Sites voxels;
    private readonly Field spectra;
    private readonly Eigen3<T> eigen;
    private readonly Block<T> tensor, spectrum, otherSpectrum, vote, otherVote, likeness, dataWeight;

    private RemeasuredEigenvalues(Remeasurement scales, Workspace<T> space, StageGraph graph)
    {
        (this.graph, unit) = (graph, Math.ScaleB(1, Math.ILogB(scales.Shift)));
        this.scales = new Remeasurement(scales.Shift / unit, scales.Noise / unit);
        voxels = graph.Declare(Stencil.Voxels() with { InRuns = true });
        spectra = graph.Declare(new double[3], Lifetime.Finish);
        eigen = new Eigen3<T>(space);
        (tensor, likeness, dataWeight) = (space.Block(6), space.Block(), space.Block());
        (spectrum, otherSpectrum) = (space.Block(3), space.Block(3));
        (vote, otherVote) = (space.Block(VoteRows), space.Block(VoteRows));
    }

    public static void Declare(Problem problem, Remeasurement scales, Workspace<T> space, StageGraph graph)
    {
        var method = new RemeasuredEigenvalues<T>(scales, space, graph);
        Field NewVotes() => graph.Declare(new double[VoteRows], Lifetime.Finish);
        Field[] votes = [NewVotes(), NewVotes()];
        graph.AddStage(Routine.Finish, [], (tile, _) => method.Measure(tile, votes[0]));

        Direction[] axes = Neighbourhood.Axes(problem);
        foreach ((int pass, Direction axis) in axes.Index())
        {
            Int3[] line = [Int3.Zero, -axis.Offset, axis.Offset];
            Sites lines = graph.Declare(new Stencil(line, Grouping.AroundAnchor) { InRuns = true });
            (Field from, Field to) = (votes[pass % 2], votes[1 - pass % 2]);
            double share = Math.Pow(NeighbourShare, 1 / (axis.Weight * axis.Weight));
            graph.AddStage(
                Routine.Finish,
                [new(method.spectra, lines), new(from, lines)],
                (tile, _) => method.Pool(tile, lines, share, from, to));
        }

        graph.AddStage(Routine.Finish, [], (tile, _) => method.Correct(tile, votes[axes.Length % 2]));
    }

    /// <summary>Each voxel votes for its own correction, unless its data term has little weight.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Measure(Tile tile, Field votes)
    {
        tile.ReleaseSolverState();
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            Decompose(batch);
            spectrum.CopyFrom(eigen.Values);
            Elementary.Log(spectrum);
            batch.Store(spectra, spectrum);

            LoadTensors(batch, graph.Data);
            Matrix3<T>.ScaleOffDiagonal(tensor, Elementary.Sqrt2);
            Matrix3<T>.Rotate(eigen.Vectors, inverse: true, tensor);
            batch.Load(graph.Weight, vote.Slice(WeightRow));
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                vote[WeightRow, b] = T.Min(1, vote[WeightRow, b] * (1 / Remeasurement.DoubtfulWeight));
                vote[0, b] = (tensor[0, b] - eigen.Values[0, b]) * vote[WeightRow, b];
                vote[1, b] = (tensor[3, b] - eigen.Values[1, b]) * vote[WeightRow, b];
                vote[2, b] = (tensor[5, b] - eigen.Values[2, b]) * vote[WeightRow, b];
            }

            batch.Store(votes, vote);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void Pool(Tile tile, Sites lines, double share, Field from, Field to)
    {
        double steepness = -1 / (Math.Pow(Likeness * scales.RelativeNoise, 2) + Limits<T>.LeastLength);
        foreach (Batch<T> batch in tile.Batches<T>(lines))
        {
            batch.Load(spectra, spectrum);
            batch.Load(from, vote);
            batch.Load(graph.Weight, dataWeight);
            for (int member = 1; member < batch.Members; member++)
            {
                batch.Load(spectra, otherSpectrum, member);
                otherSpectrum.Add(spectrum, -1);
                for (int b = 0; b < Block<T>.Bundles; b++)
                    likeness[b] = T.Max(
                        -100, otherSpectrum.Dot(otherSpectrum, b) * steepness * T.Max(LeastDataWeight, dataWeight[b]));
                Elementary.Exp(likeness);
                likeness.Scale(share);
                batch.Load(from, otherVote, member);
                vote.Add(otherVote, likeness);
            }

            batch.Store(to, vote);
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void Correct(Tile tile, Field votes)
    {
        foreach (Batch<T> batch in tile.Batches<T>(voxels))
        {
            Decompose(batch);
            batch.Load(votes, vote);
            batch.Load(graph.Weight, dataWeight);
            for (int b = 0; b < Block<T>.Bundles; b++)
            {
                // The weight over the relative size is the typical noise over the voxel's own. A voxel that is far
                // noisier than tissue takes less of its correction, or the floor's noise would come back as anisotropy.
                T size = (eigen.Values[0, b] + eigen.Values[1, b] + eigen.Values[2, b]) * (1 / (6 * scales.Shift));
                T trust = T.Min(1, dataWeight[b] * TextureFilter.MostDeviation / size);
                T perWeight = trust / (vote[WeightRow, b] + VoteForNone);
                for (int i = 0; i < 3; i++)
                    spectrum[i, b] = T.Fma(vote[i, b], perWeight, eigen.Values[i, b]);

                T largest = T.Abs(spectrum[0, b] - scales.Shift), rounding = spectrum[0, b] * (32 * Limits<T>.Roundoff);
                double ofNoise = Remeasurement.LeastOfNoise * scales.Noise;
                T least = T.Max(T.Max(ofNoise, rounding), largest * LeastOfLargest) + scales.Shift;
                for (int i = 0; i < 3; i++)
                    spectrum[i, b] = T.Max(spectrum[i, b], least);
            }

            Matrix3<T>.Compose(eigen.Vectors, spectrum, tensor);
            tensor.Scale(unit);
            graph.Storage.Manifold.Pack(tensor);
            batch.Store(graph.Image, tensor);
        }
    }

    private void LoadTensors(Batch<T> batch, Field field)
    {
        batch.Load(field, tensor);
        graph.Storage.Manifold.Unpack(tensor);
        tensor.Scale(1 / unit);
    }

    private void Decompose(Batch<T> batch)
    {
        LoadTensors(batch, graph.Image);
        eigen.Decompose(tensor);
        eigen.SortDescending();
    }
}
