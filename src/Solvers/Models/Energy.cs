using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>A model split into terms, and the stages that add it up.</summary>
internal sealed class Energy<T> where T : unmanaged, ILanes<T>
{
    private readonly Blueprint blueprint;
    private readonly Block<T>[] points;
    private readonly Block<T> value;
    private readonly DataTerm<T> data;

    public Energy(Problem problem, Manifold<T> manifold, Blueprint blueprint)
    {
        this.blueprint = blueprint;
        points = manifold.Workspace.Blocks(MostMembers, manifold.PointSize);
        value = manifold.Workspace.Block();
        Model model = problem.Model;
        var scratch = new TermScratch<T>(manifold);
        data = new DataTerm<T>(blueprint, model.Data.Create(manifold.Workspace), scratch);
        Penalty<T> pair = model.Regularizer.Create(manifold.Workspace);
        List<Term<T>> terms = [data];
        foreach ((Int3 offset, double weight) in Neighbourhood.Of(problem))
        {
            foreach (Colour colour in Colour.Separating([offset]))
            {
                Sites edges = blueprint.Declare(new Stencil([Int3.Zero, offset]) { Colour = colour });
                terms.Add(new EdgeTerm<T>(edges, model.Alpha * weight, pair, model.HoldsKnown ? blueprint.Weight : null, scratch));
            }
        }
        Terms = [.. terms];
        blueprint.AddStage(Routine.Summarise, [], Summarise);
    }

    /// <summary>The data term, then the regulariser's.</summary>
    public Term<T>[] Terms { get; }

    /// <summary>The number of voxels in the largest group.</summary>
    public int MostMembers { get; } = 2;

    /// <summary>What a stage reads that evaluates every term on the image.</summary>
    public Halo[] ImageHalos => [.. Terms.Select(term => new Halo(blueprint.Image, term.Sites))];

    /// <summary>For the solvers that do not add the energy up themselves.</summary>
    public void DeclareMeasure() => blueprint.AddStage(Routine.Measure, ImageHalos, Measure);

    private void Measure(Tile tile, Step _)
    {
        foreach (Term<T> term in Terms)
        {
            foreach (Batch<T> batch in tile.Batches<T>(term.Sites))
            {
                batch.LoadAll(blueprint.Image, points);
                term.Evaluate(batch, points, value);
                batch.Count(Quantity.Energy, value);
            }
        }
    }

    private void Summarise(Tile tile, Step _)
    {
        foreach (Batch<T> batch in tile.Batches<T>(data.Sites))
        {
            batch.Load(blueprint.Image, points[0]);
            batch.Count(Quantity.Movement, data.Distance(batch, points[0]));
        }
    }
}
