using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Models;

/// <summary>A length that an <see cref="Expression{T}"/> penalises.</summary>
internal abstract class Residual<T>(params Node<T>[] nodes) where T : unmanaged, ILanes<T>
{
    public Node<T>[] Nodes => nodes;

    public abstract Block<T> Length();

    /// <summary>Adds the gradient of factor·length²/2 to its nodes. That one is smooth where the length is zero.</summary>
    public abstract void PassBack(Block<T> factor);
}

/// <summary>d(a, b).</summary>
internal sealed class Distance<T>(Manifold<T> manifold, Node<T> a, Node<T> b) : Residual<T>(a, b) where T : unmanaged, ILanes<T>
{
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
}

/// <summary>‖log_x a + log_x b‖.</summary>
internal sealed class LogSum<T> : Residual<T> where T : unmanaged, ILanes<T>
{
    private readonly (Node<T> End, Geodesic<T> Path, JacobiFields<T> Jacobi)[] arms;
    private readonly Block<T> sum, log, length;

    public LogSum(Manifold<T> manifold, Node<T> x, Node<T> a, Node<T> b)
        : base(x, a, b)
    {
        arms = [.. new[] { a, b }.Select(end => manifold.NewGeodesic() is var path ? (end, path, new JacobiFields<T>(manifold, path)) : default)];
        (sum, log, length) = (manifold.NewTangents(), manifold.NewTangents(), manifold.Workspace.Block());
    }

    [MethodImpl(Jit.Kernel)]
    public override Block<T> Length()
    {
        sum.Fill(0);
        foreach ((Node<T> end, Geodesic<T> path, _) in arms)
        {
            path.Connect(Nodes[0].Point, end.Point);
            path.Velocity(log);
            sum.Add(log);
        }

        for (int b = 0; b < Block<T>.Bundles; b++)
            length[b] = T.Sqrt(sum.Dot(sum, b));
        return length;
    }

    public override void PassBack(Block<T> factor)
    {
        sum.Scale(factor);
        foreach ((Node<T> end, _, JacobiFields<T> jacobi) in arms)
        {
            log.CopyFrom(sum);
            jacobi.OfLog(end.Point, log, Nodes[0].Gradient, end.Gradient);
        }
    }
}
