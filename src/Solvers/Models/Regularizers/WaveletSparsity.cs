namespace Tessera.Solvers.Models;

/// <summary>
/// α times the sum of dᵖ/p over the lengths d of the wavelet details, or their number, and β times that of the coarsest level.
/// </summary>
internal sealed record WaveletSparsity(double Alpha, Wavelet Wavelet, bool CountsDetails = false, double? Beta = null, double? Exponent = null)
    : Regularizer(Alpha)
{
    public override string Name => CountsDetails ? "wavelet-l0" : "wavelet-l1";

    public override double? SecondWeight => Beta ?? 0;

    public override bool HasLocalSums => false;

    public override PenaltySpec PairPenalty => new(Exponent ?? 1);

    public override bool Counts => CountsDetails;

    public override double CyclicStep => CountsDetails ? 1 : base.CyclicStep;

    public override double AlphaPerSlope(Objective objective, double distance) => CountsDetails
        ? PricePerLog(objective, distance) * Math.Log(objective.GridSize.Volume)
        : base.AlphaPerSlope(objective, distance);

    public override Penalties<T> Declare<T>(TermFactory<T> factory) => new(new WaveletTerms<T>(factory, this).Terms());
}
