namespace Tessera.Solvers.Models;

/// <summary>An edge costs min(Stiffness·Link(d), α), and has a jump beyond the distance Height.</summary>
internal sealed record JumpRule(double Stiffness, PenaltySpec Link, double Height)
{
    public bool IsPiecewiseConstant => double.IsInfinity(Stiffness);
}

/// <summary>A price α for each jump between neighbours, diagonal ones included.</summary>
internal abstract record JumpRegularizer(double Alpha) : Regularizer(Alpha)
{
    public abstract override JumpRule Jumps { get; }

    public override Coupling Layout => Coupling.Diagonals;

    public override bool HasLocalSums => false;

    public override bool Counts => true;

    /// <summary>A jump in an image sets less free than one in a signal.</summary>
    public override double AlphaPerSlope(Objective objective, double distance) =>
        PricePerLog(objective, distance) * (Neighbourhood.AxisCount(objective) > 1 ? 2 : Math.Log(objective.GridSize.Volume));

    public override Penalties<T> Declare<T>(TermFactory<T> factory) => new(factory.Edges(
        factory.Graph.Image,
        Alpha,
        new CappedPenalty<T>(Jumps.Link.Create(factory.Manifold.Workspace), Jumps.Link.Exponent / (Math.Pow(Jumps.Height, Jumps.Link.Exponent) + 1e-290))));

    protected override string? Objection(DataTerm data) =>
        data.HoldsKnown || data.SignalGradients is not null ? "goes only with denoising and deconvolution, which can fill holes too" : null;
}

internal sealed record Potts(double Alpha) : JumpRegularizer(Alpha)
{
    public override string Name => "potts";

    public override JumpRule Jumps => new(double.PositiveInfinity, PenaltySpec.Quadratic, Height: 1e-12);
}

internal sealed record MumfordShah(double Alpha, double? Beta = null, double? Exponent = null) : JumpRegularizer(Alpha)
{
    public double? Beta { get; init; } =
        Beta <= 0 ? throw new Refusal.BadValue(Setting.Beta, $"{Beta}", "a number above 0").ToException() : Beta;

    public override string Name => "mumford-shah";

    public override double? SecondWeight => Beta ?? 10;

    public override JumpRule Jumps => new(SecondWeight!.Value, new(Power), Math.Pow(Power * Alpha / SecondWeight.Value, 1 / Power));

    private double Power => Exponent ?? 2;
}
