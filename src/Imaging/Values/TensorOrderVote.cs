using Tessera.Solvers;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Values;

/// <summary>
/// Tells the order of six tensor entries by which one makes the voxels positive definite. On real scans the right order does so
/// for 78 % of them or more, and a wrong one for 17 % at most. Orders are compared on the voxels where they disagree.
/// </summary>
internal sealed class TensorOrderVote
{
    /// <summary>Below this share of positive definite voxels, the data may not be tensors at all.</summary>
    private const double LeastShare = 0.25;

    /// <summary>One order beats another if it alone is right this many times as often as the other, and on this share of voxels.</summary>
    private const double LeastOdds = 3, LeastLead = 0.05;

    private static readonly TensorOrder[] Orders = [TensorOrder.Fsl, TensorOrder.Lower, TensorOrder.Mrtrix];

    /// <summary>For each set of orders, as bits, the number of voxels that are positive definite in just those.</summary>
    private readonly int[] votes = new int[1 << Orders.Length];

    private readonly string path;
    private readonly double total;

    /// <summary>Counts the votes of one or more voxels with data.</summary>
    public TensorOrderVote(string path, List<double[]> voxels)
    {
        (this.path, total) = (path, voxels.Count);
        TensorCodec[] codecs = Array.ConvertAll(Orders, order => TensorCodec.ForSixEntries(path, order));
        var point = new double[6];
        foreach (double[] voxel in voxels)
        {
            int set = 0;
            for (int i = 0; i < Orders.Length; i++)
                set |= codecs[i].Decode(voxel, point) == VoxelKind.Known ? Bit(Orders[i]) : 0;
            votes[set]++;
        }
    }

    private string Tally => "positive definite: " + string.Join(", ", Orders.Select(order => $"{Name(order)} {100 * Share(order):F0}%"));

    /// <summary>The order to use.</summary>
    /// <param name="requested">The user's, which stands unless the data contradicts it.</param>
    /// <param name="declared">The header's, which settles the matter if the data does not.</param>
    public TensorOrder Decide(TensorOrder? requested, TensorOrder? declared)
    {
        TensorOrder best = Orders[0];
        foreach (TensorOrder order in Orders)
            best = Share(order) > Share(best) ? order : best;

        if (requested is { } choice)
        {
            return !Beats(best, choice) ? choice : throw new InputException(
                $"{Setting.TensorOrder.Mention(Name(choice))} contradicts the data in {path} ({Tally}).\n"
                + $"The likely order is {Name(best)}: give that, or leave the option out. "
                + $"To change the order, use {Setting.ConvertTo.Mention()}.");
        }
        if (Share(best) < LeastShare)
        {
            throw new InputException(
                $"{path} does not look like tensors in any order ({Tally}).\n"
                + $"If it is, leave out the background with {Setting.Mask.Mention()}, "
                + $"or give {Setting.TensorOrder.Mention()}; the likeliest is {Name(best)}.");
        }
        if (Array.TrueForAll(Orders, other => other == best || Beats(best, other)))
            return best;
        if (declared is { } stated && !Beats(best, stated))
            return stated;
        throw new InputException(
            $"The tensor order of {path} is unclear ({Tally}).\n"
            + $"Give {Setting.TensorOrder.Mention()}; the likeliest is {Name(best)}.");
    }

    private static int Bit(TensorOrder order) => 1 << (int)order;

    private static string Name(TensorOrder order) => order.ToString().ToLowerInvariant();

    private bool Beats(TensorOrder a, TensorOrder b) => Share(a, but: b) >= Math.Max(LeastLead, LeastOdds * Share(b, but: a));

    /// <summary>The share of voxels that are positive definite in one order, but not in another if that is given.</summary>
    private double Share(TensorOrder order, TensorOrder? but = null)
    {
        int excluded = but is { } other ? Bit(other) : 0, count = 0;
        for (int set = 0; set < votes.Length; set++)
            count += (set & Bit(order)) != 0 && (set & excluded) == 0 ? votes[set] : 0;
        return count / total;
    }
}
