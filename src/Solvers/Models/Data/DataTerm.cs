using System.Text.Json.Serialization;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Models;

/// <summary>How the image is tied to the input.</summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(DistanceData), "distance")]
[JsonDerivedType(typeof(ColourData), "colour")]
[JsonDerivedType(typeof(BlurredData), "blurred")]
[JsonDerivedType(typeof(HeldData), "held")]
[JsonDerivedType(typeof(SignalData), "signal")]
internal abstract record DataTerm
{
    /// <summary>φ.</summary>
    public virtual PenaltySpec Penalty => PenaltySpec.Quadratic;

    /// <summary>Whether known voxels stay as they are.</summary>
    public virtual bool HoldsKnown => false;

    /// <summary>Whether each voxel's term reads that voxel alone.</summary>
    public virtual bool IsPointwise => true;

    /// <summary>Whether its terms have the same shape at every voxel.</summary>
    public virtual bool IsUniform => true;

    /// <summary>If the term is on a scan's signals: √b·g for each weighted image, as x, y, z.</summary>
    public virtual NumberList? SignalGradients => null;

    /// <summary>Whether it is d²/2, at least near its minimum, which lets a primal-dual iteration accelerate.</summary>
    public virtual bool IsSquaredDistance => Penalty.Exponent == 2;

    /// <summary>
    /// The stiffness that a primal step should expect of it, over its penalty's. These did best on real scans.
    /// </summary>
    public virtual double StiffnessFactor => Penalty.Huber is null ? 1 : 2;

    /// <summary>
    /// The factor by which primal-dual overshoots each step. In flat space any below 2 converges; these did best on real scans and phase images.
    /// </summary>
    public virtual double Relaxation => IsSquaredDistance && !HoldsKnown ? 1.7 : 1.4;

    /// <summary>The same kind of term under another penalty, if it has a choice.</summary>
    public virtual DataTerm Under(PenaltySpec penalty) => this;

    /// <summary>Its terms where what is compared with the input is not just an unknown.</summary>
    public virtual IEnumerable<Term<T>> Terms<T>(IndirectData<T> data)
        where T : unmanaged, ILanes<T> => data.OfVoxels();

    public virtual Fidelity<T> CreateFidelity<T>(Manifold<T> manifold, StageGraph graph, Chart<T> chart)
        where T : unmanaged, ILanes<T> => new DistanceFidelity<T>(this, manifold, graph, chart);
}

/// <summary>Σ weight·φ(d(uᵢ, fᵢ)).</summary>
internal sealed record DistanceData(PenaltySpec Shape) : DataTerm
{
    public static string Names => $"l2 (default), l1, huber, cosine, or {PenaltySpec.Exponents}";

    public override PenaltySpec Penalty => Shape;

    public static DistanceData Named(string? name, HuberShape huber) => new(
        ("cosine".Equals(name, StringComparison.OrdinalIgnoreCase) ? PenaltySpec.Cosine : null)
            ?? PenaltySpec.Named(name ?? "l2", linear: "l1", quadratic: "l2", huber)
            ?? throw new Refusal.BadValue(Setting.Data, name!, Names).ToException());

    public override DataTerm Under(PenaltySpec penalty) => this with { Shape = penalty };
}

/// <summary>Σ weight·φ(d((Au)ᵢ, fᵢ)).</summary>
internal sealed record BlurredData(PenaltySpec Shape, ForwardOperator Operator) : DataTerm
{
    public override PenaltySpec Penalty => Shape;

    public override bool IsPointwise => false;

    public override bool IsUniform => Operator is Convolution;

    public override DataTerm Under(PenaltySpec penalty) => this with { Shape = penalty };

    public override IEnumerable<Term<T>> Terms<T>(IndirectData<T> data) => Operator.Terms(data);

    /// <summary>It has a dual of its own, and leaves the primal step free.</summary>
    public override Fidelity<T> CreateFidelity<T>(Manifold<T> manifold, StageGraph graph, Chart<T> chart) =>
        new NoFidelity<T>();
}

/// <summary>The constraint uᵢ = fᵢ at the known voxels.</summary>
internal sealed record HeldData : DataTerm
{
    public override bool HoldsKnown => true;
}

/// <summary>½·Σₖ (S₀·exp(−gₖᵀ·u·gₖ) − Sₖ)², with the <see cref="Patch.Signals"/> of each voxel.</summary>
internal sealed record SignalData(NumberList Gradients) : DataTerm
{
    public override NumberList SignalGradients => Gradients;

    public override bool IsSquaredDistance => false;

    public override double StiffnessFactor => 0.15;

    /// <summary>A Gauss–Newton step overshoots by itself where the signals fit badly, and would then never settle.</summary>
    public override double Relaxation => 1;

    public override Fidelity<T> CreateFidelity<T>(Manifold<T> manifold, StageGraph graph, Chart<T> chart) =>
        new SignalFidelity<T>(Gradients, manifold.Workspace, graph);
}
