using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// All proximal maps from the same iterate, then their mean. Algorithm 2 of Weinmann, Demaret and Storath,
/// "Total variation regularization for manifold-valued data", read from the previous iterate throughout, as in its (2.16).
/// </summary>
/// <param name="Steps">λ.</param>
/// <param name="IsFast">Replaces the Karcher mean by a tree of geodesic averages, the paper's (2.21).</param>
internal sealed record ParallelProximalPoint(Steps Steps, bool IsFast) : Method(Steps)
{
    public static SolverKind[] Kinds { get; } = [KindOf("pppa", isFast: false), KindOf("fast-pppa", isFast: true)];

    public override string Name => Kinds[IsFast ? 1 : 0].Name;

    protected override double Pace(Problem problem) => problem.Model.IsFirstOrderDenoising ? 1 / TermCount(problem) : 1;

    public override void Declare<T>(Workshop<T> workshop)
    {
        (_, Manifold<T> manifold, Energy<T> energy, Blueprint blueprint) = workshop;

        // The data term goes last, so that the tree first pairs the even and the odd edges of each direction.
        Term<T>[] terms = [.. energy.Terms.Except(energy.DataTerms), .. energy.DataTerms];
        Field[] unknowns = [.. terms.SelectMany(term => term.Variables, (_, variable) => variable.Field).Distinct()];
        Dictionary<Field, Field>[] copies = Array.ConvertAll(
            terms,
            term => term.Variables.Select(variable => variable.Field).Distinct().ToDictionary(field => field, field => blueprint.Declare(field.Initial)));
        (Sites voxels, Block<T> centre) = (blueprint.Declare(Stencil.Voxels()), manifold.NewPoints());
        Block<T>[] results = manifold.Workspace.Blocks(terms.Length, manifold.PointSize);

        // Beyond first-order denoising the terms are too many for a step that they share.
        double stretch = workshop.Problem.Model.IsFirstOrderDenoising ? 1 : terms.Length;
        Block<T>[] points = energy.Points;
        var karcher = new KarcherMean<T>(manifold);
        Geodesic<T> geodesic = manifold.NewGeodesic();
        Action<Block<T>, Block<T>[]> average = (mean, values) =>
        {
            if (IsFast)
                mean.CopyFrom(AverageInTree(geodesic, values));
            else
                karcher.Refine(mean, values);
        };
        blueprint.AddStage(Routine.Iterate, energy.Halos, (tile, step) =>
        {
            foreach ((Term<T> term, Dictionary<Field, Field> own) in terms.Zip(copies))
            {
                foreach ((Field field, Field copy) in own)
                    tile[copy].CopyFrom(tile[field]);
                foreach (Batch<T> batch in tile.Batches<T>(term.Sites))
                {
                    term.Load(batch, points);
                    term.Prox(batch, points, stretch * step.Size);
                    for (int i = 0; i < term.Variables.Length; i++)
                        batch.Store(own[term.Variables[i].Field], points[i], term.Variables[i].Member);
                }
            }

            foreach (Field field in unknowns)
            {
                Planes[] sources = Array.ConvertAll(copies, own => tile[own.GetValueOrDefault(field, field)]);
                foreach (Batch<T> batch in tile.Batches<T>(voxels))
                {
                    batch.Load(field, centre);
                    for (int k = 0; k < sources.Length; k++)
                        batch.Load(sources[k], results[k]);
                    average(centre, results);
                    batch.Store(field, centre);
                }
            }
        });
    }

    private static SolverKind KindOf(string name, bool isFast) => new(
        name,
        [Setting.Decay],
        (_, model) => Needs.ProximalMaps(model)
            ?? (model is { Data.HoldsKnown: true, Regularizer: InfimalConvolution } || model.Regularizer.Counts ? "cannot keep a constraint in a mean" : null),
        (choice, manifold, model) => new ParallelProximalPoint(
            model.IsFirstOrderDenoising ? choice.Decaying(12) : choice.Cyclic(model.Regularizer.CyclicStep / 4, manifold, model), isFast));

    private static Block<T> AverageInTree<T>(Geodesic<T> geodesic, ReadOnlySpan<Block<T>> points) where T : unmanaged, ILanes<T>
    {
        if (points.Length > 1)
        {
            int left = 1 << int.Log2(points.Length - 1);
            geodesic.Connect(AverageInTree(geodesic, points[..left]), AverageInTree(geodesic, points[left..]));
            geodesic.PointAt(1 - (double)left / points.Length, points[0]);
        }
        return points[0];
    }
}
