using System.Text.Json.Serialization;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;

namespace Tessera.Solvers.Models;

/// <summary>Which differences there are, and which share a penalty.</summary>
internal enum Coupling
{
    /// <summary>Those along the axes, each alone.</summary>
    Axes,

    /// <summary>Those to diagonal neighbours too.</summary>
    Diagonals,

    /// <summary>Those along the axes, together, as in pair(√Σ(w·d)²).</summary>
    Isotropic,
}

/// <summary>The terms of a regulariser.</summary>
/// <param name="Terms">One per colour of each sum.</param>
/// <param name="Image">The image at an offset, if it is made of other unknowns.</param>
internal sealed record Penalties<T>(IEnumerable<Term<T>> Terms, Reader<T>? Image = null)
    where T : unmanaged, ILanes<T>;

/// <summary>The part of the energy that asks for a smooth image.</summary>
/// <param name="Alpha">The weight of its first-order term, or of its only one.</param>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(FirstOrder), "first-order")]
[JsonDerivedType(typeof(SecondOrder), "tv2")]
[JsonDerivedType(typeof(BothOrders), "tv+tv2")]
[JsonDerivedType(typeof(InfimalConvolution), "ic")]
[JsonDerivedType(typeof(GeneralisedVariation), "tgv")]
[JsonDerivedType(typeof(MumfordShah), "mumford-shah")]
[JsonDerivedType(typeof(Potts), "potts")]
[JsonDerivedType(typeof(WaveletSparsity), "wavelet")]
internal abstract record Regularizer(double Alpha)
{
    public abstract string Name { get; }

    /// <summary>β, or null if it has one term.</summary>
    public virtual double? SecondWeight => null;

    /// <summary>The penalty on first differences.</summary>
    public virtual PenaltySpec PairPenalty => PenaltySpec.Linear;

    public virtual Coupling Layout => Coupling.Axes;

    /// <summary>Whether it is a convex penalty on the distances between neighbours, and no more.</summary>
    public virtual bool IsPairwise => false;

    /// <summary>How strongly it pulls at a voxel, as the α of a first-order term that pulls as much.</summary>
    public virtual double Strength => Alpha + 4 * (SecondWeight ?? 0);

    /// <summary>Whether it has <see cref="Sums{T}"/>.</summary>
    public virtual bool HasLocalSums => true;

    /// <summary>A factor on the mixed second differences, if it has any. Null is 1.</summary>
    public double? Mixed { get; init; }

    /// <summary>Whether its terms have midpoints or means in them.</summary>
    public virtual bool NeedsCurvature => !IsPairwise && Jumps is null;

    /// <summary>Whether it counts things, so that the result jumps with the data.</summary>
    public virtual bool Counts => false;

    /// <summary>Null unless it pays a price for each jump.</summary>
    public virtual JumpRule? Jumps => null;

    /// <summary>The first step of a cyclic method. What is left of the error is proportional to λ·α.</summary>
    public virtual double CyclicStep => Math.Min(3, 1.5 / Alpha);

    /// <summary>Whether long steps would lead it to a poor local minimum there.</summary>
    public virtual bool NeedsShortSteps(ManifoldSpec manifold) => false;

    /// <summary>
    /// A likely α, over the data term's slope at the noise's distance: where all neighbours' pulls balance that.
    /// </summary>
    public virtual double AlphaPerSlope(Objective objective, double distance) =>
        1 / PairPenalty.Slope(distance) / Neighbourhood.AxisCount(objective);

    public abstract Penalties<T> Declare<T>(TermFactory<T> factory)
        where T : unmanaged, ILanes<T>;

    /// <summary>The same energy, with the image itself among the unknowns, and not cut into colours.</summary>
    /// <param name="factory">Declares further unknowns.</param>
    /// <param name="startsSmooth">Whether the differences of the start are good slopes.</param>
    public virtual LocalSums<T> Sums<T>(TermFactory<T> factory, bool startsSmooth) where T : unmanaged, ILanes<T> =>
        throw new NotSupportedException($"{Name} is no sum of local terms.");

    /// <summary>Returns the data term, or refuses it.</summary>
    public DataTerm Admit(DataTerm data) => Objection(data) is { } reason
        ? throw new Refusal.Unfit(Setting.Regularizer, Name, reason, []).ToException()
        : data;

    /// <summary>Schwarz's criterion prices a count at ln n/2 noise variances for each number that it sets free.</summary>
    protected static double PricePerLog(Objective objective, double distance) =>
        distance / objective.Manifold.Dimension * (objective.Manifold.Dimension + 1) / 2;

    protected virtual string? Objection(DataTerm data) =>
        data.SignalGradients is not null && !IsPairwise
            ? "is not among the first-order regularisers that a plain fit takes"
            : null;
}
