using System.Text.Json.Serialization;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>An operator whose value at each voxel is a weighted mean of the image.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(Convolution), "convolution")]
[JsonDerivedType(typeof(SparseOperator), "matrix")]
internal abstract record ForwardOperator
{
    /// <summary>Weights are usable if their sum is more than this share of the sum of their sizes.</summary>
    public const double LeastSum = 0.05;

    /// <summary>In a kernel, or in a row.</summary>
    public const int MostTaps = 1331;

    /// <summary>Voxels that are outside, or that no data reaches, get no weight.</summary>
    public abstract IEnumerable<Term<T>> Terms<T>(IndirectData<T> data) where T : unmanaged, ILanes<T>;

    protected static void ShareReached(StageGraph graph, Int3 width)
    {
        Halo reached = new(graph.Reached, graph.Declare(new Surroundings(width)));
        graph.AddSwap(Routine.Start, [reached]);
        graph.AddSwap(Routine.Resume, [reached]);
    }
}

/// <param name="Size">Odd along each axis.</param>
/// <param name="Weights">In raster order.</param>
internal sealed record Convolution(Int3 Size, NumberList Weights) : ForwardOperator
{
    /// <summary>
    /// Where each weight that is not zero applies, mirrored. The middle comes first, where a mean starts.
    /// </summary>
    public (Int3 Offset, double Weight)[] Taps() =>
    [
        .. Weights.Values
            .Select((weight, i) => (Offset: Size / (2 * Int3.One) - Box.Of(Size).PositionOf(i), weight))
            .Where(tap => tap.weight != 0)
            .OrderBy(tap => Math.Abs(tap.Offset.X) + Math.Abs(tap.Offset.Y) + Math.Abs(tap.Offset.Z)),
    ];

    public override IEnumerable<Term<T>> Terms<T>(IndirectData<T> data) =>
        data.Factory.Of(data.Fit(Apply(data.Expression, data.Image, data.Factory.Graph)));

    /// <summary>The blurred image at the anchor.</summary>
    public Node<T> Apply<T>(Expression<T> expression, Func<Int3, Node<T>> image, StageGraph graph)
        where T : unmanaged, ILanes<T>
    {
        ShareReached(graph, Size - Int3.One);
        (Int3 Offset, double Weight)[] taps = Taps();
        int[] members = [.. taps.Select(tap => expression.MemberAt(tap.Offset))];
        return expression.Mean([.. taps.Select(tap => new Share<T>(image(tap.Offset), tap.Weight))], (batch, weights) =>
        {
            for (int j = 0; j < taps.Length; j++)
            {
                batch.Load(graph.Reached, weights.Slice(j), members[j]);
                weights.Slice(j).Scale(taps[j].Weight);
            }
        });
    }
}

/// <param name="Entries">Row, column and weight of each, by rows, with voxels counted in raster order.</param>
/// <param name="Measured">The point that each row is compared with. Without it the matrix is square, and that is the input at the row's voxel.</param>
internal sealed record SparseOperator(NumberList Entries, NumberList? Measured = null) : ForwardOperator
{
    /// <summary>The offsets here only number a row's entries; <see cref="ListedGroups"/> says where they lie.</summary>
    public override IEnumerable<Term<T>> Terms<T>(IndirectData<T> data)
    {
        var rows = new SparseRows(this, data.Factory.Objective.GridSize);
        ShareReached(
            data.Factory.Graph, rows.Colours.Aggregate(Int3.Zero, (most, groups) => Int3.Max(most, groups.Reach)));
        Share<T> Entry(int entry) => new(data.Image(entry * Int3.One), 1.0 / rows.Longest);
        Node<T> mean = data.Expression.Mean([.. Enumerable.Range(1, rows.Longest).Select(Entry)], (batch, weights) =>
        {
            for (int j = 0; j < weights.Rows; j++)
                batch.Load(data.Factory.Graph.Reached, weights.Slice(j), j + 1);
            rows.ScaleByWeights(batch, weights);
        });
        Summand<T> fit = Measured is null ? data.Fit(mean) : data.Fit(mean, data.Expression.Given(LoadMeasured)) with { VoxelWeight = null };
        return rows.Colours.Select(groups => data.Factory.Of(fit, groups));
    }

    /// <summary>Lanes without a row repeat the last.</summary>
    private void LoadMeasured<T>(Batch<T> batch, Block<T> points) where T : unmanaged, ILanes<T>
    {
        ReadOnlySpan<int> rows = batch.Notes;
        for (int lane = 0; lane < Block<T>.Width; lane++)
            for (int i = 0; i < points.Rows; i++)
                points.Set(i, lane, Measured!.Values[rows[Math.Min(lane, rows.Length - 1)] * points.Rows + i]);
    }
}
