using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Solvers.Manifolds;

internal enum ManifoldKind
{
    Spd,
}

/// <summary>Names a manifold in a form that can be sent to other processes.</summary>
/// <param name="Kind">The family.</param>
/// <param name="Size">Its member: n for n×n tensors.</param>
internal sealed record ManifoldSpec(ManifoldKind Kind, int Size)
{
    public Manifold<T> Create<T>(Workspace<T> workspace) where T : unmanaged, ILanes<T> => (Kind, Size) switch
    {
        (ManifoldKind.Spd, 3) => new Spd3<T>(workspace),
        _ => throw new InputException($"There is no manifold {Kind} of size {Size}."),
    };
}
