using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>One norm's σ is Share/(OfImage·τ + OfOthers·τ′), for the steps τ of the image and τ′ of the other unknowns.</summary>
internal readonly record struct NormShare(double Share, double OfImage, double OfOthers);

/// <summary>
/// What the steps need to know of the terms' matrix K in flat space. With σᵢ = shareᵢ/Σⱼ|Kᵢⱼ|·τⱼ, and Σᵢ|Kᵢⱼ|·shareᵢ ≤ 1 for
/// each unknown j, any τ is stable: Pock and Chambolle, "Diagonal preconditioning for first order primal-dual algorithms in
/// convex optimization".
/// </summary>
/// <param name="Norms">One for each.</param>
/// <param name="ImagePull">The most force on the image, as the α of a total variation that has as much.</param>
/// <param name="OtherPull">The same for the other unknowns.</param>
/// <param name="HasHalves">Whether some of those do not ride on the image.</param>
internal sealed record StepShares(NormShare[] Norms, double ImagePull, double OtherPull, bool HasHalves)
{
    public static StepShares Of<T>(DualNorm<T>[] norms, Field[] riders, TermFactory<T> factory) where T : unmanaged, ILanes<T>
    {
        Field image = factory.Graph.Image;
        Field[] others =
        [
            .. norms.SelectMany(norm => norm.Rows).SelectMany(row => row.Flat, (_, entry) => entry.Variable.Field).Except([image]),
        ];

        // What rides on the image moves with it.
        double Sum(ResidualRow<T> row, Field field) => row.Flat
            .Where(entry => entry.Variable.Field == field || (field == image && riders.Contains(entry.Variable.Field)))
            .GroupBy(entry => entry.Variable.Member)
            .Sum(member => Math.Abs(member.Sum(entry => entry.Factor)));
        double Column(DualNorm<T> norm, Field field) => norm.Rows.Sum(row => Sum(row, field));
        DualNorm<T>[] penalties = [.. norms.Where(norm => norm is not DualData<T>)];
        double Total(Field field, Func<DualNorm<T>, double> factor) => penalties.Sum(norm => factor(norm) * Column(norm, field));

        // A heavier norm has farther to go. The dual of a quadratic data term settles by itself, and needs less.
        static double Claim(DualNorm<T> norm) => Math.Sqrt(norm.Weight + Limits<T>.LeastLength);
        double claims = others.Append(image).Max(field => Total(field, Claim));
        double ofData = penalties.Length == norms.Length ? 0 : factory.Objective.Model.Data.IsSquaredDistance ? 0.3 : 0.5;
        NormShare ShareOf(DualNorm<T> norm) => new(
            norm is DualData<T> ? ofData / Column(norm, image) : (1 - ofData) * Claim(norm) / claims,
            norm.Rows.Max(row => Sum(row, image)),
            norm.Rows.Max(row => others.Sum(field => Sum(row, field))));
        double Pull(Field field) => Total(field, norm => norm.Weight) / (2 * Neighbourhood.AxisCount(factory.Objective));
        return new StepShares([.. norms.Select(ShareOf)], Pull(image), others.Select(Pull).DefaultIfEmpty().Max(), others.Except(riders).Any());
    }
}
