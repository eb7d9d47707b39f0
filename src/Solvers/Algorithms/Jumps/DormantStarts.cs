using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// Holds the starts of a Potts problem that are far from the best, in groups that cost one lane each. An interval costs
/// at least as much as its parts. So no member of a group that was formed at m costs less at t than the group's least
/// cost at m plus the error ε(m + 1, t), and the members are brought up to date only when that bound reaches the best
/// cost. Each group is more than twice as large as the next, so n points without a jump take about n·log n updates.
/// </summary>
internal sealed class DormantStarts<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    private const int RecordsPerPage = 1024;

    private readonly ChainFilter<T> merger = new(manifold);
    private readonly int width = manifold.PointSize;

    /// <summary>Lane g of the tails holds the filter's state for the points that came after group g.</summary>
    private readonly Block<T> tails = manifold.Workspace.Block(manifold.PointSize + 2);
    private readonly Block<T> members = manifold.Workspace.Block(manifold.PointSize + 2);
    private readonly List<(int First, double Least)> groups = [];
    private readonly List<double[]> pages = [];
    private int count;

    /// <summary>Takes back a start, with its m, c and cost.</summary>
    public delegate void Waking(int start, ReadOnlySpan<double> state);

    /// <summary>The number of times that a start has been brought up to date.</summary>
    public long Updates { get; private set; }

    public bool IsEmpty => count == 0;

    /// <summary>A record holds the filter's m and c, then the cost, and then the start.</summary>
    public static int NumbersPerStart(int pointSize) => pointSize + 3;

    /// <summary>A start that costs more than this would seldom wake its group.</summary>
    public static double Threshold(double least, double price) => least + price / 2;

    public void Clear()
    {
        groups.Clear();
        pages.Clear();
        count = 0;
    }

    /// <summary>Begins a group at the current point, which <see cref="Add"/> fills.</summary>
    public void BeginGroup() => Push(count, double.NegativeInfinity);

    /// <summary>Returns the place for the start's m, c and cost.</summary>
    public Span<double> Add(int start)
    {
        if (count == pages.Count * RecordsPerPage)
            pages.Add(new double[RecordsPerPage * NumbersPerStart(width)]);
        Span<double> record = Record(count++);
        record[^1] = start;
        return record[..^1];
    }

    /// <summary>Moves the end on to the point that the filter holds.</summary>
    public void Extend(ChainFilter<T> filter) => filter.Absorb(tails);

    /// <summary>Wakes each start that may cost less than the least, and drops groups that lose to a jump.</summary>
    public void Check(double least, double price, Waking wake)
    {
        for (int group = 0; group < groups.Count; group++)
        {
            double bound = groups[group].Least + tails.Row(width + 1)[group];
            if (bound <= least || bound > least + price)
            {
                Regroup(group, least, price, wake);
                return;
            }
        }
    }

    /// <summary>Makes one group of this one, all later ones, and earlier ones that are not twice as large.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Regroup(int group, double least, double price, Waking wake)
    {
        while (group > 0 && groups[group].First - groups[group - 1].First <= 2 * (count - groups[group].First))
            group--;
        for (int each = group; each < groups.Count; each++)
            Update(each);

        (int first, int kept, double lowest) = (groups[group].First, groups[group].First, double.PositiveInfinity);
        for (int i = first; i < count; i++)
        {
            Span<double> record = Record(i);
            double cost = record[width + 1];
            if (cost <= Threshold(least, price))
            {
                wake((int)record[^1], record[..^1]);
            }
            else if (cost <= least + price)
            {
                record.CopyTo(Record(kept++));
                lowest = Math.Min(lowest, cost);
            }
        }

        groups.RemoveRange(group, groups.Count - group);
        count = kept;
        if (kept > first)
            Push(first, lowest);
    }

    /// <summary>The points after a group act on its members like one point at their mean, plus their error.</summary>
    [MethodImpl(Jit.Kernel)]
    private void Update(int group)
    {
        for (int row = 0; row < width; row++)
            merger.Point.Slice(row).Fill(tails.Row(row)[group]);
        merger.Weight.Fill(tails.Row(width)[group]);
        merger.Slack.Fill(0);
        double error = tails.Row(width + 1)[group];
        int end = group + 1 < groups.Count ? groups[group + 1].First : count;
        for (int first = groups[group].First; first < end; first += Block.Width)
        {
            int lanes = Math.Min(Block.Width, end - first);
            for (int lane = 0; lane < Block.Width; lane++)
            {
                Span<double> record = Record(first + Math.Min(lane, lanes - 1));
                for (int row = 0; row < members.Rows; row++)
                    members.Row(row)[lane] = record[row];
            }

            merger.Absorb(members);
            for (int lane = 0; lane < lanes; lane++)
            {
                Span<double> record = Record(first + lane);
                for (int row = 0; row < members.Rows; row++)
                    record[row] = members.Row(row)[lane];
                record[width + 1] += error;
            }

            Updates += lanes;
        }
    }

    /// <summary>The lanes beyond the new group's are reset too, so that all hold valid points.</summary>
    private void Push(int first, double least)
    {
        for (int row = 0; row < tails.Rows; row++)
            tails.Row(row)[groups.Count..].Fill(row < width ? manifold.Origin[row] : 0);
        groups.Add((first, least));
    }

    private Span<double> Record(int index) =>
        pages[index / RecordsPerPage].AsSpan(index % RecordsPerPage * NumbersPerStart(width), NumbersPerStart(width));
}
