using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Explicit steps on the data term, and proximal steps on the regulariser: algorithms (46), (49) and (50) of Storath and Weinmann,
/// "Variational regularization of inverse problems for manifold-valued data". Atoms of one colour are taken together.
/// </summary>
internal sealed record ForwardBackward(Steps Steps) : Method(Steps)
{
    /// <summary>A step for the whole data term is stable below 2, and with inertia below 4/3.</summary>
    public static SolverKind Kind { get; } = new(
        "gfb", [Setting.Decay], Objection, (choice, manifold, model) =>
            new ForwardBackward(choice.Cyclic(1.9, manifold, model)));

    public override string Name => Kind.Name;

    protected override int FirstRoundLength => 10;

    public static string? Objection(ManifoldSpec _, Model model) =>
        model.Data.IsPointwise ? "is for deconvolution"
        : model.Data.Penalty is { Exponent: > 1 } or { Huber: not null } ? Needs.ProximalMaps(model)
        : "needs a data term without a kink, such as l2 or huber";

    /// <summary>One gradient step for the whole data term.</summary>
    public override void Declare<T>(BuildContext<T> build)
    {
        (_, Manifold<T> manifold, Energy<T> energy, StageGraph graph) = build;
        ExpressionTerm<T>[] atoms = [.. energy.DataTerms.Cast<ExpressionTerm<T>>()];
        Dictionary<Field, Field> sums = atoms[0].Variables.Select(variable => variable.Field).Distinct()
            .ToDictionary(field => field, _ => graph.Declare(new double[manifold.TangentSize]));
        (Sites voxels, Geodesic<T> geodesic) = (graph.Declare(Stencil.Voxels()), manifold.NewGeodesic());
        (Block<T>[] points, Block<T> sum) = (energy.Points, manifold.NewTangents());
        void AddGradients(ExpressionTerm<T> atom, Batch<T> batch, double size)
        {
            atom.Load(batch, points);
            atom.Differentiate(batch, points, size);
            for (int i = 0; i < atom.Variables.Length; i++)
            {
                (Field field, int member) = atom.Variables[i];
                batch.Load(sums[field], sum, member);
                sum.Add(atom.GradientOf(i));
                batch.Store(sums[field], sum, member);
            }
        }

        void Descend(Batch<T> batch, Field field, double size)
        {
            batch.Load(field, points[0]);
            batch.Load(sums[field], sum);
            geodesic.Shoot(points[0], sum);
            geodesic.PointAt(-size, points[0]);
            batch.Store(field, points[0]);
            sum.Fill(0);
            batch.Store(sums[field], sum);
        }

        graph.AddStage(Routine.Iterate, [.. atoms.SelectMany(atom => atom.Halos)], (tile, step) =>
        {
            foreach (ExpressionTerm<T> atom in atoms)
                foreach (Batch<T> batch in tile.Batches<T>(atom.Sites))
                    AddGradients(atom, batch, step.Size);
            foreach (Field field in sums.Keys)
                foreach (Batch<T> batch in tile.Batches<T>(voxels))
                    Descend(batch, field, step.Size);
        });
        DeclareBackward(energy, graph);
    }

    public static void DeclareBackward<T>(Energy<T> energy, StageGraph graph)
        where T : unmanaged, ILanes<T>
    {
        foreach (Term<T> term in energy.Terms.Except(energy.DataTerms))
            CyclicProximalPoint.AddProx(graph, term, energy.Points, stretch: 1);
    }
}

/// <summary>The same, where each atom of the data term in turn follows its own gradient flow.</summary>
/// <param name="Steps">λ.</param>
/// <param name="Seed">If there is one, each iteration takes the terms in a random order.</param>
internal sealed record TrajectoryForwardBackward(Steps Steps, int? Seed) : Method(Steps)
{
    public static SolverKind[] Kinds { get; } =
    [
        KindOf("gfb-traj", [Setting.Decay], usualSeed: null),
        KindOf("stochastic-gfb", [Setting.Decay, Setting.Seed], usualSeed: 1),
    ];

    public override string Name => Kinds[Seed is null ? 0 : 1].Name;

    protected override int FirstRoundLength => 10;

    public override void Declare<T>(BuildContext<T> build)
    {
        (Energy<T> energy, StageGraph graph) = (build.Energy, build.Graph);
        if (Seed is { } seed)
            graph.ShuffleFromHere(seed);
        foreach (ExpressionTerm<T> atom in energy.DataTerms.Cast<ExpressionTerm<T>>())
        {
            graph.AddStage(Routine.Iterate, [.. atom.Halos], (tile, step) =>
            {
                foreach (Batch<T> batch in tile.Batches<T>(atom.Sites))
                {
                    atom.Load(batch, energy.Points);
                    atom.FollowTrajectory(batch, energy.Points, step.Size);
                    atom.Store(batch, energy.Points);
                }
            });
        }

        ForwardBackward.DeclareBackward(energy, graph);
    }

    private static SolverKind KindOf(string name, Setting[] takes, int? usualSeed) => new(
        name,
        takes,
        ForwardBackward.Objection,
        (choice, manifold, model) =>
            new TrajectoryForwardBackward(
                choice.Cyclic(model.Regularizer.CyclicStep, manifold, model), choice.Seed ?? usualSeed));
}
