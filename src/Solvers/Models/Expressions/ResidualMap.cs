using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>One residual of a <see cref="ResidualMap{T}"/>.</summary>
/// <param name="Residual">r.</param>
/// <param name="Weight">The factor on it.</param>
/// <param name="Needs">The members without which it is zero.</param>
/// <param name="Flat">What it would be in flat space: the factor on each variable, with the weight.</param>
internal sealed record ResidualRow<T>(Residual<T> Residual, double Weight, int[] Needs, (Variable Variable, double Factor)[] Flat)
    where T : unmanaged, ILanes<T>;

/// <summary>
/// An <see cref="Expression{T}"/> as a map K from the unknowns to all its residuals, and the adjoint of K's derivative.
/// </summary>
internal sealed class ResidualMap<T> where T : unmanaged, ILanes<T>
{
    private readonly Manifold<T> manifold;
    private readonly bool isCurved;
    private readonly (Variable Variable, Node<T> Node)[] variables, inputs;
    private readonly Node<T>[] computed;
    private readonly Block<T>[] presence;
    private readonly Block<T> anchor, isAbsent;
    private readonly Field image;
    private readonly bool[] isSolid;

    public ResidualMap(Expression<T> expression, ManifoldSpec spec, Field image)
    {
        (manifold, this.image, isCurved) = (expression.Manifold, image, expression.Manifold.CurvedDirections > 0);
        ResidualRow<T> RowOf(GeodesicResidual<T> residual, double weight, int[] needs) => new(
            LinearResidual<T>.Of(residual, expression.Nodes, spec) ?? (Residual<T>)residual,
            weight,
            needs,
            [
                .. from share in LinearResidual<T>.Expand(residual.Shares, expression.Nodes, share => share.Node.Shares.Length > 0)
                   join entry in expression.Variables on share.Node equals entry.Node
                   select (entry.Variable, share.Factor * weight),
            ]);
        Rows = [.. expression.Residuals.Select(part => RowOf(part.Residual, part.Weight, part.Needs))];

        HashSet<Node<T>> used = [.. Rows.SelectMany(row => row.Residual.Nodes)];
        foreach (Node<T> node in expression.Nodes.Reverse().Where(used.Contains))
            used.UnionWith(node.Shares.Select(share => share.Node));
        computed = [.. expression.Nodes.Where(node => node.Shares.Length > 0 && used.Contains(node))];

        // The farthest come first. So each voxel gets its gradients in the raster order of their anchors, on any tiling.
        Int3[] offsets = expression.Offsets;
        (int, int, int) Place(Variable variable) => offsets[variable.Member] is var p ? (p.X, p.Y, p.Z) : default;
        variables = [.. expression.Variables.OrderByDescending(entry => Place(entry.Variable))];
        inputs = [.. variables, .. expression.Constants];
        (presence, isSolid) = (manifold.Workspace.Blocks(offsets.Length, 1), new bool[offsets.Length]);
        (anchor, isAbsent) = (manifold.NewPoints(), manifold.Workspace.Block());
    }

    public ResidualRow<T>[] Rows { get; }

    /// <summary>In the order in which their gradients must be added up.</summary>
    public IEnumerable<Variable> Variables => variables.Select(entry => entry.Variable);

    /// <summary>Comes first, for each batch.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Evaluate(Batch<T> batch)
    {
        bool areSolid = true;
        for (int member = 0; member < isSolid.Length; member++)
        {
            areSolid &= isSolid[member] = batch.IsSolid(member);
            if (!isSolid[member])
                batch.Presence(presence[member], member);
        }

        foreach ((Variable variable, Node<T> node) in inputs)
        {
            batch.Load(variable.Field, node.Point, variable.Member);
            node.Gradient.Fill(0);
        }

        if (isCurved && !areSolid)
            StandInForAbsent(batch);
        foreach (Node<T> node in computed)
        {
            node.Compute(batch);
            node.Gradient.Fill(0);
            if (isCurved)
                node.FindStretch();
        }
    }

    /// <summary>The residual without its weight, and zero where it does not exist.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Find(ResidualRow<T> row, Block<T> vector)
    {
        row.Residual.Find(vector);
        foreach (int member in row.Needs)
        {
            if (!isSolid[member])
                vector.Scale(presence[member]);
        }
    }

    /// <summary>After each row's <see cref="Residual{T}.PullBack"/>: adds the variables' gradients to their fields' sums.</summary>
    /// <param name="batch">The groups.</param>
    /// <param name="sums">By <see cref="Field.Id"/>.</param>
    [MethodImpl(Jit.Kernel)]
    public void Deliver(Batch<T> batch, Inbox?[] sums)
    {
        for (int i = computed.Length - 1; i >= 0; i--)
            computed[i].PassBack();
        foreach ((Variable variable, Node<T> node) in variables)
            batch.Add(sums[variable.Field.Id]!.Planes, node.Gradient, variable.Member);
    }

    /// <summary>The manifold's origin may lie so far from the image that a few reflections of it overflow.</summary>
    [MethodImpl(Jit.Kernel)]
    private void StandInForAbsent(Batch<T> batch)
    {
        batch.Load(image, anchor);
        foreach ((Variable variable, Node<T> node) in variables)
        {
            if (isSolid[variable.Member])
                continue;
            for (int b = 0; b < Block<T>.Bundles; b++)
                isAbsent[b] = T.Equal(presence[variable.Member][b], 0);
            node.Point.CopyWhere(isAbsent, anchor);
        }
    }
}
