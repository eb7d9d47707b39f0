using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds.Tensors;

namespace Tessera.Solvers.Manifolds;

/// <summary>
/// Positive definite n×n tensors. For n = 2 the coordinates are those of the isometric product H²×ℝ:
/// (xy/yy, √det/yy, ln(det)/√2).
/// </summary>
internal sealed record SpdSpec(int Size) : ManifoldSpec(Size)
{
    public override int Coordinates => Size * (Size + 1) / 2;

    public override bool IsHadamard => true;

    public override int MatrixSize => Size == 2 ? 0 : Size;

    public override ManifoldSpec ForCharts() => Size == 3 ? new FactoredTensorSpec() : this;

    public override Manifold<T> Create<T>(Workspace<T> workspace) => Size switch
    {
        2 => new Product<T>(new GaussianSpec().Create(workspace), new EuclideanSpec(1).Create(workspace)),
        3 => new Spd3<T>(workspace),
        _ => new SpdAnySize<T>(workspace, Size),
    };
}
