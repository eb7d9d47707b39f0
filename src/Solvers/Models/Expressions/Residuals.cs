using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Models;

/// <summary>A tangent vector r at the first of some nodes, whose length an <see cref="Expression{T}"/> penalises.</summary>
internal abstract class Residual<T>(params Share<T>[] shares) where T : unmanaged, ILanes<T>
{
    public Share<T>[] Shares => shares;

    public Node<T>[] Nodes { get; } = [.. shares.Select(share => share.Node)];

    public abstract void Find(Block<T> vector);

    /// <summary>After <see cref="Find"/>: adds the gradient of ⟨dual, r⟩ to its nodes, and spends the dual.</summary>
    public abstract void PullBack(Block<T> dual);
}

/// <summary>One that is made of geodesics, and so serves on any manifold.</summary>
internal abstract class GeodesicResidual<T>(params Share<T>[] shares) : Residual<T>(shares) where T : unmanaged, ILanes<T>
{
    public abstract Block<T> Length();

    /// <summary>
    /// After <see cref="Length"/>: adds the gradient of factor·length²/2 to its nodes. That one is smooth where the length is zero.
    /// </summary>
    public abstract void PassBack(Block<T> factor);
}

/// <summary>log_a b.</summary>
internal sealed class Distance<T>(Manifold<T> manifold, Node<T> a, Node<T> b) : GeodesicResidual<T>(new(a, -1), new(b, 1))
    where T : unmanaged, ILanes<T>
{
    private readonly Chart<T> chart = manifold.NewChart();
    private readonly Geodesic<T> geodesic = manifold.NewGeodesic();
    private readonly Block<T> log = manifold.NewTangents();

    public override Block<T> Length()
    {
        geodesic.Connect(Nodes[0].Point, Nodes[1].Point);
        return geodesic.Length;
    }

    public override void PassBack(Block<T> factor)
    {
        geodesic.Velocity(log);
        log.Scale(factor);
        Nodes[0].Gradient.Add(log, -1);
        geodesic.PrepareTransport(Nodes[1].Point);
        geodesic.CarryToEnd(log);
        Nodes[1].Gradient.Add(log);
    }

    [MethodImpl(Jit.Kernel)]
    public override void Find(Block<T> vector)
    {
        chart.Depart(Nodes[0].Point);
        chart.Log(Nodes[1].Point, vector);
    }

    /// <summary>Exact for a dual along r, and for any where r = 0. At a minimum one or the other holds.</summary>
    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> dual)
    {
        Nodes[0].Gradient.Add(dual, -1);
        chart.PrepareTransport(Nodes[1].Point);
        chart.CarryToEnd(dual);
        Nodes[1].Gradient.Add(dual);
    }
}

/// <summary>log_x a + log_x b.</summary>
internal sealed class LogSum<T> : GeodesicResidual<T> where T : unmanaged, ILanes<T>
{
    private readonly (Node<T> End, Geodesic<T> Path, JacobiFields<T> Jacobi)[] arms;
    private readonly Block<T> sum, log, length;

    public LogSum(Manifold<T> manifold, Node<T> x, Node<T> a, Node<T> b)
        : base(new(x, -2), new(a, 1), new(b, 1))
    {
        arms = [.. new[] { a, b }.Select(end => manifold.NewGeodesic() is var path ? (end, path, new JacobiFields<T>(manifold, path)) : default)];
        (sum, log, length) = (manifold.NewTangents(), manifold.NewTangents(), manifold.Workspace.Block());
    }

    [MethodImpl(Jit.Kernel)]
    public override Block<T> Length()
    {
        Find(sum);
        for (int b = 0; b < Block<T>.Bundles; b++)
            length[b] = T.Sqrt(sum.Dot(sum, b));
        return length;
    }

    [MethodImpl(Jit.Kernel)]
    public override void PassBack(Block<T> factor)
    {
        sum.Scale(factor);
        PullBack(sum);
    }

    [MethodImpl(Jit.Kernel)]
    public override void Find(Block<T> vector)
    {
        vector.Fill(0);
        foreach ((Node<T> end, Geodesic<T> path, _) in arms)
        {
            path.Connect(Nodes[0].Point, end.Point);
            path.Velocity(log);
            vector.Add(log);
        }
    }

    [MethodImpl(Jit.Kernel)]
    public override void PullBack(Block<T> dual)
    {
        foreach ((Node<T> end, _, JacobiFields<T> jacobi) in arms)
        {
            log.CopyFrom(dual);
            jacobi.OfLog(end.Point, log, Nodes[0].Gradient, end.Gradient);
        }
    }
}
