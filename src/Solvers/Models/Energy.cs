using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>A model split into terms, and the stages that add it up.</summary>
internal sealed class Energy<T> where T : unmanaged, ILanes<T>
{
    private readonly Blueprint blueprint;
    private readonly Block<T> value;
    private readonly DataTerm<T> plain;

    public Energy(Problem problem, Manifold<T> manifold, Blueprint blueprint)
    {
        (this.blueprint, value) = (blueprint, manifold.Workspace.Block());
        var factory = new TermFactory<T>(problem, manifold, blueprint);
        plain = new DataTerm<T>(blueprint, problem.Model.Data.Create(manifold.Workspace), factory.Scratch);
        var regularizer = new Regularizers<T>(factory);
        Term<T>[] penalties = [.. regularizer.Terms()];
        DataTerms = problem.Model.Operator is null && problem.Model.Family != Family.InfimalConvolution
            ? [plain]
            : [.. new IndirectData<T>(factory, regularizer.Image).Terms()];

        // A constraint comes last, so that it holds after each cycle.
        Terms = problem.Model.HoldsKnown && DataTerms[0] != plain ? [.. penalties, .. DataTerms] : [.. DataTerms, .. penalties];
        Points = manifold.Workspace.Blocks(Terms.Max(term => term.Variables.Length), manifold.PointSize);
        blueprint.AddStage(Routine.Summarise, [], Summarise);
    }

    public Term<T>[] Terms { get; }

    public Term<T>[] DataTerms { get; }

    /// <summary>Blocks for the variables of any one term.</summary>
    public Block<T>[] Points { get; }

    /// <summary>What a stage reads that evaluates every term.</summary>
    public Halo[] Halos => [.. Terms.SelectMany(term => term.Halos)];

    /// <summary>For the solvers that do not add the energy up themselves.</summary>
    public void DeclareMeasure() => blueprint.AddStage(Routine.Measure, Halos, Measure);

    private void Measure(Tile tile, Step _)
    {
        foreach (Term<T> term in Terms)
        {
            foreach (Batch<T> batch in tile.Batches<T>(term.Sites))
            {
                term.Load(batch, Points);
                term.Evaluate(batch, Points, value);
                batch.Count(Quantity.Energy, value);
            }
        }
    }

    private void Summarise(Tile tile, Step _)
    {
        foreach (Batch<T> batch in tile.Batches<T>(plain.Sites))
        {
            batch.Load(blueprint.Image, Points[0]);
            batch.Count(Quantity.Movement, plain.Distance(batch, Points[0]));
        }
    }
}
