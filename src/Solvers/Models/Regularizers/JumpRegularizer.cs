namespace Tessera.Solvers.Models;

/// <summary>An edge costs min(Stiffness·d²/2, α), and has a jump beyond the distance Height.</summary>
internal sealed record JumpRule(double Stiffness, double Height)
{
    public bool IsPiecewiseConstant => double.IsInfinity(Stiffness);
}

/// <summary>A price α for each jump between neighbours, diagonal ones included.</summary>
internal abstract record JumpRegularizer(double Alpha) : Regularizer(Alpha)
{
    public abstract override JumpRule Jumps { get; }

    public override Coupling Layout => Coupling.Diagonals;

    public override bool NeedsWholeImage => true;

    public override bool Counts => true;

    /// <summary>A jump in an image sets less free than one in a signal.</summary>
    public override double AlphaPerSlope(Objective objective, double distance) =>
        PricePerLog(objective, distance) * (Neighbourhood.AxisCount(objective) > 1 ? 2 : Math.Log(
            objective.GridSize.Volume));

    public override Penalties<T> Declare<T>(TermFactory<T> factory) =>
        new(factory.Edges(factory.Blueprint.Image, Alpha, new TruncatedPenalty<T>(Jumps.Height)));

    protected override string? Objection(DataTerm data) =>
        !data.IsPointwise
            || data.HoldsKnown
            || data.SignalGradients is not null ? "goes only with denoising, which can fill holes too"
        : data.Penalty is not { Exponent: 1 or 2, Huber: null, IsCosine: false } ? "needs the data term l1 or l2"
        : null;
}

internal sealed record Potts(double Alpha) : JumpRegularizer(Alpha)
{
    public override string Name => "potts";

    public override JumpRule Jumps => new(double.PositiveInfinity, Height: 1e-12);
}

internal sealed record MumfordShah(double Alpha, double? Beta = null) : JumpRegularizer(Alpha)
{
    public double? Beta { get; init; } =
        Beta <= 0 ? throw new Refusal.BadValue(Setting.Beta, $"{Beta}", "a number above 0").ToException() : Beta;

    public override string Name => "mumford-shah";

    public override double? SecondWeight => Beta ?? 10;

    public override JumpRule Jumps => new(SecondWeight!.Value, Math.Sqrt(2 * Alpha / SecondWeight.Value));
}
