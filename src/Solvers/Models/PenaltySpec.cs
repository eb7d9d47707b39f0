using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Models;

/// <summary>Huber's function: τ²d² up to d = ω/(√2·τ), and √2·ωτ·d − ω²/2 from there.</summary>
internal sealed record HuberShape(double Tau, double Omega)
{
    public static HuberShape Default { get; } = new(Elementary.Sqrt2, 1);
}

/// <summary>Names a penalty: dᵖ/p, or Huber's function, whose exponent far out is 1.</summary>
internal sealed record PenaltySpec(double Exponent, HuberShape? Huber = null)
{
    public static PenaltySpec Linear { get; } = new(1);

    public static PenaltySpec Quadratic { get; } = new(2);

    /// <summary>φ′ at one distance.</summary>
    public double Slope(double distance)
    {
        var workspace = new Workspace<Lanes128>();
        Block<Lanes128> value = workspace.Block();
        value.Fill(distance);
        Create(workspace).Slope(value, value);
        double slope = value.Row(0)[0];
        GC.KeepAlive(workspace);
        return slope;
    }

    public Penalty<T> Create<T>(Workspace<T> workspace) where T : unmanaged, ILanes<T> =>
        Huber is not null ? new HuberPenalty<T>(Huber)
        : this == Linear ? new LinearPenalty<T>()
        : this == Quadratic ? new QuadraticPenalty<T>()
        : new PowerPenalty<T>(Exponent, workspace);
}
