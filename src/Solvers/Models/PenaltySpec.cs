using System.Globalization;
using Tessera.Solvers.Lanes;

namespace Tessera.Solvers.Models;

/// <summary>Huber's function: τ²d² up to d = ω/(√2·τ), and √2·ωτ·d − ω²/2 from there.</summary>
internal sealed record HuberShape(double Tau, double Omega)
{
    public static HuberShape Default { get; } = new(Elementary.Sqrt2, 1);
}

/// <summary>Names a penalty: dᵖ/p; Huber's function, whose exponent far out is 1; or 1 − cos d, whose exponent near 0 is 2.</summary>
internal sealed record PenaltySpec(double Exponent, HuberShape? Huber = null, bool IsCosine = false)
{
    public const double LargestExponent = 16;

    public static string Exponents => $"an exponent from 1 to {LargestExponent}";

    public static PenaltySpec Linear { get; } = new(1);

    public static PenaltySpec Quadratic { get; } = new(2);

    public static PenaltySpec Cosine { get; } = new(2, IsCosine: true);

    /// <summary>φ″ over φ′/d where that exceeds 1: by how much a step under the touching parabola would overshoot.</summary>
    public double Steepening => Math.Max(1, Exponent - 1);

    /// <summary>From huber, an exponent, or the names of the exponents 1 and 2; null if it is none of those.</summary>
    public static PenaltySpec? Named(string name, string linear, string quadratic, HuberShape huber) =>
        name.ToLowerInvariant() switch
        {
            "huber" => new PenaltySpec(1, huber),
            var word when word == linear => Linear,
            var word when word == quadratic => Quadratic,
            _ when double.TryParse(name, NumberStyles.Float, CultureInfo.InvariantCulture, out double p) =>
                p is >= 1 and <= LargestExponent ? new PenaltySpec(p) : null,
            _ => null,
        };

    public string NameAmong(string linear, string quadratic) =>
        Huber is not null ? "huber" : Exponent == 1 ? linear : Exponent == 2 ? quadratic : $"{Exponent}";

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
        : IsCosine ? new CosinePenalty<T>(workspace)
        : this == Linear ? new LinearPenalty<T>()
        : this == Quadratic ? new QuadraticPenalty<T>()
        : new PowerPenalty<T>(Exponent, workspace);
}
