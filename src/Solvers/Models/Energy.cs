using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>A model split into terms, and the stages that add it up.</summary>
internal sealed class Energy<T> where T : unmanaged, ILanes<T>
{
    private readonly StageGraph graph;
    private readonly Block<T> value, input, log;
    private readonly Chart<T> chart;
    private readonly Sites known;

    public Energy(Objective objective, Manifold<T> manifold, StageGraph graph)
    {
        (this.graph, value) = (graph, manifold.Workspace.Block());
        (DataTerm data, Regularizer regularizer) = objective.Model;
        var factory = new TermFactory<T>(objective, manifold, graph);
        (chart, input, log) = (manifold.NewChart(), manifold.NewPoints(), manifold.NewTangents());
        known = graph.Declare(Stencil.Voxels(Anchors.Known) with { InRuns = true });
        var plain = new DistanceTerm<T>(graph, data.Penalty.Create(manifold.Workspace), factory.Scratch);

        (IEnumerable<Term<T>> terms, Reader<T>? image) = regularizer.Declare(factory);
        Term<T>[] penalties = [.. terms];
        bool isDirect = data.IsPointwise && image is null;
        image ??= factory.Image;
        DataTerms = isDirect ? [plain] : [.. data.Terms(new IndirectData<T>(factory, image))];

        // A constraint comes last, so that it holds after each cycle.
        Terms = data.HoldsKnown && !isDirect ? [.. penalties, .. DataTerms] : [.. DataTerms, .. penalties];
        Points = manifold.Workspace.Blocks(Terms.Max(term => term.Variables.Length), manifold.PointSize);
        graph.AddStage(Routine.Summarise, [], Summarise);
    }

    public Term<T>[] Terms { get; }

    public Term<T>[] DataTerms { get; }

    /// <summary>Blocks for the variables of any one term.</summary>
    public Block<T>[] Points { get; }

    /// <summary>What a stage reads that evaluates every term.</summary>
    public Halo[] Halos => [.. Terms.SelectMany(term => term.Halos)];

    /// <summary>For the solvers that do not add the energy up themselves.</summary>
    public void DeclareMeasure() => graph.AddStage(Routine.Measure, Halos, Measure);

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

    [MethodImpl(Jit.Kernel)]
    private void Summarise(Tile tile, Step _)
    {
        foreach (Batch<T> batch in tile.Batches<T>(known))
        {
            batch.Load(graph.Image, Points[0]);
            batch.Load(graph.Data, input);
            chart.Depart(Points[0]);
            chart.Log(input, log);
            for (int b = 0; b < Block<T>.Bundles; b++)
                value[b] = T.Sqrt(log.Dot(log, b));
            batch.Count(Quantity.Movement, value);
        }
    }
}
