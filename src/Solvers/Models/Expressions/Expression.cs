using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>
/// A formula on the voxels around an anchor: points made from theirs by geodesics and means, and the norm √Σ(weight·length)² of some
/// <see cref="Residual{T}"/>s between those. A residual that needs an absent voxel counts as zero. The gradient follows by the chain rule.
/// </summary>
internal sealed class Expression<T>(Manifold<T> manifold) where T : unmanaged, ILanes<T>
{
    private readonly List<Int3> offsets = [Int3.Zero];
    private readonly List<Node<T>> nodes = [];
    private readonly List<(Variable Variable, Node<T> Node)> variables = [], constants = [];
    private readonly List<(GeodesicResidual<T> Residual, double Weight, int[] Needs, Block<T> Factor)> residuals = [];
    private readonly Block<T> present = manifold.Workspace.Block(), inverseNorm = manifold.Workspace.Block();

    public Manifold<T> Manifold => manifold;

    /// <summary>The voxels of a group, the anchor first.</summary>
    public Int3[] Offsets => [.. offsets];

    public IReadOnlyList<(Variable Variable, Node<T> Node)> Variables => variables;

    public IReadOnlyList<(Variable Variable, Node<T> Node)> Constants => constants;

    /// <summary>Each comes after those that it is computed from.</summary>
    public IReadOnlyList<Node<T>> Nodes => nodes;

    /// <summary>With the members without which each is zero.</summary>
    public IEnumerable<(GeodesicResidual<T> Residual, double Weight, int[] Needs)> Residuals =>
        residuals.Select(part => (part.Residual, part.Weight, part.Needs));

    public IEnumerable<Mean<T>> Means => nodes.OfType<Mean<T>>();

    public bool IsEmpty => residuals.Count == 0;

    /// <summary>Whether it is zero unless every voxel of the group is there.</summary>
    public bool NeedsAll => residuals.TrueForAll(part => part.Needs.Length == offsets.Count);

    public Block<T> Norm { get; } = manifold.Workspace.Block();

    public int MemberAt(Int3 offset)
    {
        if (!offsets.Contains(offset))
            offsets.Add(offset);
        return offsets.IndexOf(offset);
    }

    /// <summary>A field's point at an offset. It may exist only if there is a voxel at a second offset too.</summary>
    public Node<T> Read(Field field, Int3 offset, Int3? alsoNeeds = null)
    {
        var variable = new Variable(field, MemberAt(offset));
        if (!variables.Exists(entry => entry.Variable == variable))
            variables.Add((variable, Add(new Node<T>(manifold, [variable.Member, MemberAt(alsoNeeds ?? offset)]))));
        return variables.Find(entry => entry.Variable == variable).Node;
    }

    /// <summary>A point at the anchor that no step moves.</summary>
    public Node<T> Constant(Field field)
    {
        constants.Add((new Variable(field, 0), Add(new Node<T>(manifold, [0]))));
        return constants[^1].Node;
    }

    /// <summary>A point that no field holds and no step moves.</summary>
    public Node<T> Given(Action<Batch<T>, Block<T>> load) => Add(new Given<T>(manifold, load));

    public Node<T> Midpoint(Node<T> a, Node<T> b) => Add(new Between<T>(manifold, a, b, 0.5));

    public Node<T> Reflection(Node<T> point, Node<T> centre) => Add(new Between<T>(manifold, point, centre, 2));

    public Node<T> Mean(Share<T>[] inputs, Action<Batch<T>, Block<T>> loadWeights) => Add(new Mean<T>(manifold, inputs, loadWeights));

    public void Penalise(GeodesicResidual<T> residual, double weight = 1) =>
        residuals.Add((residual, weight, [.. residual.Nodes.SelectMany(node => node.Needs).Distinct()], manifold.Workspace.Block()));

    public void Penalise(Node<T> a, Node<T> b, double weight = 1) => Penalise(new Distance<T>(manifold, a, b), weight);

    /// <summary>Sets <see cref="Norm"/>, from one block of points per variable.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Evaluate(Batch<T> batch, Block<T>[] points)
    {
        for (int i = 0; i < variables.Count; i++)
            variables[i].Node.Point.CopyFrom(points[i]);
        foreach ((Variable constant, Node<T> node) in constants)
            batch.Load(constant.Field, node.Point);
        foreach (Node<T> node in nodes)
            node.Compute(batch);
        Norm.Fill(0);
        foreach ((GeodesicResidual<T> residual, double weight, int[] needs, Block<T> factor) in residuals)
        {
            factor.Fill(weight * weight);
            foreach (int member in needs)
            {
                batch.Presence(present, member);
                factor.Scale(present);
            }

            foreach (Node<T> node in residual.Nodes)
            {
                if (node.Exists is { } exists)
                    factor.Scale(exists);
            }

            Block<T> length = residual.Length();
            for (int b = 0; b < Block<T>.Bundles; b++)
                Norm[b] = T.Fma(length[b] * length[b], factor[b], Norm[b]);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            Norm[b] = T.Sqrt(Norm[b]);
    }

    /// <summary>Once after <see cref="Evaluate"/>: leaves the norm's gradient in the variables' nodes, or zero where the norm is zero.</summary>
    [MethodImpl(Jit.Kernel)]
    public void Differentiate()
    {
        foreach (Node<T> node in nodes)
            node.Gradient.Fill(0);
        for (int b = 0; b < Block<T>.Bundles; b++)
            inverseNorm[b] = T.Less(1e-150, Norm[b]) & 1 / Norm[b];
        foreach ((GeodesicResidual<T> residual, _, _, Block<T> factor) in residuals)
        {
            factor.Scale(inverseNorm);
            residual.PassBack(factor);
        }

        for (int i = nodes.Count - 1; i >= 0; i--)
            nodes[i].PassBack();
    }

    private Node<T> Add(Node<T> node)
    {
        nodes.Add(node);
        return node;
    }
}
