using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// The terms of <see cref="WaveletSparsity"/>.
/// A detail's length is the distance from a voxel to its prediction. The source's scale factors are the weights by level.
/// </summary>
internal sealed class WaveletTerms<T>(TermFactory<T> factory, WaveletSparsity sparsity) where T : unmanaged, ILanes<T>
{
    /// <summary>A shorter detail counts as none.</summary>
    private const double Zero = 1e-7;

    private readonly StageGraph graph = factory.Graph;

    public List<Term<T>> Terms()
    {
        Penalty<T> penalty = sparsity.CountsDetails ? new TruncatedPenalty<T>(Zero) : factory.NewPairPenalty();
        List<Term<T>> terms = [];
        List<WaveletBand> bands = sparsity.Wavelet.Bands(factory.Objective.GridSize, out Int3 coarsest);
        foreach (WaveletBand band in bands)
        {
            var e = new Expression<T>(factory.Manifold);
            (Node<T> voxel, Node<T>[] coarse) =
                (e.Read(graph.Image, Int3.Zero), [.. band.Offsets.Select(offset => e.Read(graph.Image, offset))]);
            Node<T> predicted = e.Mean(
                [.. coarse.Zip(band.WeightsByPresence[^1], (node, weight) => new Share<T>(node, weight))],
                (batch, weights) => LoadWeights(batch, band, weights));
            e.Penalise(voxel, predicted);
            var groups = new Stencil(e.Offsets, Grouping.Partial) { Lattice = band.Voxels };

            // Groups share coarse points up to three places apart along their axis.
            Int3 along = band.Offsets[1] / Int3.Max(band.Offsets[1], Int3.One);
            Term<T>[] colours = [.. Colour.Separating([along, 2 * along, 3 * along], periodicity: default)
                .Select(
                    colour => factory.Of(new Summand<T>(e, penalty, sparsity.Alpha * band.Weight), groups with { Colour = colour }))];
            terms.AddRange(colours);
            Halo[] reached = [.. colours.Select(term => new Halo(graph.Reached, term.Sites))];
            graph.AddSwap(Routine.Start, reached);
            graph.AddSwap(Routine.Resume, reached);
            if (sparsity.CountsDetails)
                DeclareSnap(colours, e, predicted, sparsity.Alpha * band.Weight);
        }

        double beta = sparsity.SecondWeight!.Value;
        foreach (int axis in Enumerable.Range(0, 3).Where(axis => beta > 0 && coarsest[axis] < factory.Objective.GridSize[axis]))
        {
            var e = new Expression<T>(factory.Manifold);
            e.Penalise(e.Read(graph.Image, Int3.Zero), e.Read(graph.Image, coarsest * Int3.Unit(axis)));
            var edges = new Stencil(e.Offsets) { Lattice = new Lattice(Int3.Zero, coarsest) };
            terms.AddRange(factory.Of(new Summand<T>(e, penalty, beta) { Groups = edges }));
        }

        return terms;
    }

    [MethodImpl(Jit.Kernel)]
    private void LoadWeights(Batch<T> batch, WaveletBand band, Block<T> weights)
    {
        for (int j = 0; j < weights.Rows; j++)
            batch.Load(graph.Reached, weights.Slice(j), j + 1);
        for (int lane = 0; lane < Block.Width; lane++)
        {
            int present = 0;
            for (int j = 0; j < weights.Rows; j++)
                present |= (int)weights.Row(j)[lane] << j;
            for (int j = 0; j < weights.Rows; j++)
                weights.Row(j)[lane] = band.WeightsByPresence[present][j];
        }
    }

    /// <summary>
    /// Later steps of a cycle disturb the details that earlier ones have set to zero. So before the count, from coarse to fine,
    /// every voxel that is within the step's threshold √(2λα) of its prediction is put exactly on it.
    /// </summary>
    private void DeclareSnap(Term<T>[] colours, Expression<T> e, Node<T> predicted, double price)
    {
        Block<T>[] points = factory.Manifold.Workspace.Blocks(e.Variables.Count, factory.Manifold.PointSize);
        Block<T> held = factory.Manifold.Workspace.Block(), near = factory.Manifold.Workspace.Block();
        graph.AddStage(Routine.Measure, [.. colours.SelectMany(term => term.Halos)], (tile, step) =>
        {
            foreach (Term<T> term in colours)
            {
                foreach (Batch<T> batch in tile.Batches<T>(term.Sites))
                {
                    term.Load(batch, points);
                    e.Evaluate(batch, points);
                    batch.Load(graph.Weight, held);
                    for (int b = 0; b < Block<T>.Bundles; b++)
                    {
                        T isFree = factory.HoldsKnown ? 1 - held[b] : 1;
                        near[b] = T.Less(e.Norm[b] * e.Norm[b], 2 * step.Size * price * isFree * predicted.Exists!.Value[b]);
                    }

                    points[0].CopyWhere(near, predicted.Point);
                    batch.Store(graph.Image, points[0]);
                }
            }
        });
    }
}
