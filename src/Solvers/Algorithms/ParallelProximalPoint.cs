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

    /// <summary>Counting sets small details to zero, and it takes many means until they pass their voxels' pull on to the coarse ones again.</summary>
    protected override int RoundLength(Problem problem, StopRule stop, SolverState state) =>
        problem.Model.Regularizer.Counts ? 250 : base.RoundLength(problem, stop, state);

    protected override double Pace(Problem problem) => problem.Model.IsFirstOrderDenoising ? 1 / TermCount(problem) : 1;

    public override void Declare<T>(BuildContext<T> build)
    {
        (_, Manifold<T> manifold, Energy<T> energy, StageGraph graph) = build;

        // The data term goes last, so that the tree first pairs the even and the odd edges of each direction.
        Term<T>[] terms = [.. energy.Terms.Except(energy.DataTerms), .. energy.DataTerms];
        Field[] unknowns = [.. terms.SelectMany(term => term.Variables, (_, variable) => variable.Field).Distinct()];
        Dictionary<Field, Field>[] copies = Array.ConvertAll(
            terms,
            term => term.Variables.Select(variable => variable.Field).Distinct()
                .ToDictionary(field => field, field => graph.Declare(field.Initial)));
        (Sites voxels, Block<T> centre) = (graph.Declare(Stencil.Voxels()), manifold.NewPoints());
        Block<T>[] results = manifold.Workspace.Blocks(terms.Length, manifold.PointSize);

        // Beyond first-order denoising the terms are too many for a step that they share. But a longer step would raise a count's threshold.
        double stretch =
            build.Problem.Model is { IsFirstOrderDenoising: true } or { Regularizer.Counts: true } ? 1 : terms.Length;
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
        graph.AddStage(Routine.Iterate, energy.Halos, (tile, step) =>
        {
            for (int k = 0; k < terms.Length; k++)
            {
                (Term<T> term, Dictionary<Field, Field> own) = (terms[k], copies[k]);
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
                foreach (Batch<T> batch in tile.Batches<T>(voxels))
                {
                    batch.Load(field, centre);
                    for (int k = 0; k < copies.Length; k++)
                        batch.Load(copies[k].GetValueOrDefault(field, field), results[k]);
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
            ?? (model is { Data.HoldsKnown: true, Regularizer: InfimalConvolution } ? "cannot keep a constraint in a mean" : null),
        (choice, manifold, model) => new ParallelProximalPoint(StepsFor(choice, manifold, model), isFast));

    /// <summary>A mean takes a detail only part of the way to zero, so a count's threshold must fall slowly, and without inertia.</summary>
    private static Steps StepsFor(MethodChoice choice, ManifoldSpec manifold, Model model) =>
        model.IsFirstOrderDenoising ? choice.Decaying(12)
        : model.Regularizer.Counts ? choice.Decaying(1, usualDecay: 0.35)
        : choice.Cyclic(model.Regularizer.CyclicStep / 4, manifold, model);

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
