using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Models;

/// <summary>In flat space: a plain sum of points, wrapped if they are angles. It spares the midpoints and reflections.</summary>
internal sealed class LinearResidual<T> : Residual<T> where T : unmanaged, ILanes<T>
{
    private readonly bool wraps;
    private readonly (Block<T> Point, Block<T> Gradient, double Factor)[] terms;

    private LinearResidual(Share<T>[] shares, bool wraps) : base(shares) =>
        (this.wraps, terms) = (wraps, [.. shares.Select(share => (share.Node.Point, share.Node.Gradient, share.Factor))]);

    /// <summary>
    /// Null unless it is the same residual. Between angles, each geodesic is known only up to whole turns, so it must
    /// count a whole number of times.
    /// </summary>
    public static LinearResidual<T>? Of(Residual<T> residual, IReadOnlyList<Node<T>> nodes, ManifoldSpec manifold)
    {
        bool isSame = manifold.IsVectorSpace || (manifold.IsAllAngles && residual is Distance<T>);
        Share<T>[] shares = Expand(residual.Shares, nodes, share =>
        {
            isSame &= manifold.IsVectorSpace
                || share.Node is not Between<T>
                || double.IsInteger(share.Factor * share.Node.Shares[1].Factor);
            return share.Node is Between<T>;
        });
        return isSame ? new LinearResidual<T>(shares, manifold.IsAllAngles) : null;
    }

    /// <summary>Replaces nodes by what they are computed from, as in flat space.</summary>
    /// <param name="shares">A sum.</param>
    /// <param name="nodes">All of its expression, in their order.</param>
    /// <param name="opens">Which to replace.</param>
    public static Share<T>[] Expand(Share<T>[] shares, IReadOnlyList<Node<T>> nodes, Func<Share<T>, bool> opens)
    {
        List<Share<T>> sum = [.. shares];
        foreach (Node<T> node in nodes.Reverse())
        {
            var whole = new Share<T>(node, sum.Where(share => share.Node == node).Sum(share => share.Factor));
            sum.RemoveAll(share => share.Node == node);
            if (whole.Factor != 0)
                sum.AddRange(opens(whole) ? node.Shares.Select(part => part with { Factor = part.Factor * whole.Factor }) : [whole]);
        }

        return [.. sum];
    }

    [MethodImpl(Jit.Kernel)]
    public override void Find(Block<T> vector)
    {
        vector.SetTo(terms[0].Point, terms[0].Factor);
        for (int i = 1; i < terms.Length; i++)
            vector.Add(terms[i].Point, terms[i].Factor);
        for (nint i = 0, length = wraps ? vector.Length : 0; i < length; i++)
            vector[i] = Elementary.Wrap(vector[i]);
    }

    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> dual)
    {
        foreach ((_, Block<T> gradient, double factor) in terms)
            gradient.Add(dual, factor);
    }
}
