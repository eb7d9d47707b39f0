using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Manifolds;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

internal static class Knob
{
    public static readonly double[] V = [.. Enumerable.Range(0, 25).Select(i => double.TryParse(Environment.GetEnvironmentVariable($"K{i}"), out double v) ? v : double.NaN)];
    public static double Of(int i, double usual) => double.IsNaN(V[i]) ? usual : V[i];
}

/// <summary>
/// The steps of <see cref="TermSweep{T}"/>. A norm's σ is its share over Σⱼ|Kᵢⱼ|·τⱼ, and the shares keep Σᵢ|Kᵢⱼ|·shareᵢ
/// within 1 for each unknown j. That is stable, as in Pock and Chambolle, "Diagonal preconditioning for first order
/// primal-dual algorithms in convex optimization".
/// </summary>
internal sealed class TermSteps<T> where T : unmanaged, ILanes<T>
{
    private readonly Model model;
    private readonly Field leastWeight;
    private readonly Penalty<T> dataPenalty;
    private readonly (double Share, double OfImage, double OfOthers)[] rows;
    private readonly double curved, imagePull, otherPull;
    private readonly Block<T> largestTau, sigma, otherTau;
    private readonly Block<T>[] evenSigmas;
    private readonly bool holdsKnown, hasHalves, isHadamard;
    private double free, bound, ofOthers;
    private bool areEven;

    public TermSteps(DualNorm<T>[] norms, Field[] riders, TermFactory<T> factory)
    {
        (model, Blueprint blueprint, Workspace<T> space) = (factory.Objective.Model, factory.Blueprint, factory.Manifold.Workspace);
        (leastWeight, holdsKnown) = (blueprint.Declare([1]), model.Data.HoldsKnown);
        (largestTau, sigma, otherTau, Tau) = ( space.Block(), space.Block(), space.Block(), space.Block());
        (evenSigmas, dataPenalty) = (space.Blocks(norms.Length, 1), model.Data.Penalty.Create(space));

        // What rides on the image moves with it.
        double Sum(ResidualRow<T> row, Field field) => row.Flat
            .Where(entry => entry.Variable.Field == field || (field == blueprint.Image && riders.Contains(entry.Variable.Field)))
            .GroupBy(entry => entry.Variable.Member).Sum(member => Math.Abs(member.Sum(entry => entry.Factor)));
        Field[] fields = [.. norms.SelectMany(norm => norm.Rows).SelectMany(row => row.Flat, (_, entry) => entry.Variable.Field).Distinct()];
        Field[] others = [.. fields.Where(field => field != blueprint.Image)];
        hasHalves = others.Except(riders).Any();
        curved = factory.Manifold.CurvedDirections > 0 ? 1 : 0;
        isHadamard = factory.Objective.Manifold.IsHadamard;
        double Column(DualNorm<T> norm, Field field) => norm.Rows.Sum(row => Sum(row, field));
        DualNorm<T>[] penalties = [.. norms.Where(norm => norm is not DualData<T>)];
        double Claim(DualNorm<T> norm) => Math.Pow(norm.Weight + Elementary.Tiny, Knob.Of(5, 0.5));
        double claims = fields.Select(field => penalties.Sum(norm => Claim(norm) * Column(norm, field))).DefaultIfEmpty(1).Max();
        double ofData = penalties.Length < norms.Length ? Knob.Of(6, model.Data.IsSquaredDistance ? 0.3 : 0.5) : 0;
        rows =
        [
            .. norms.Select(norm => (
                norm is DualData<T> ? ofData / Column(norm, blueprint.Image) : (1 - ofData) * Claim(norm) / claims,
                norm.Rows.Max(row => Sum(row, blueprint.Image)),
                norm.Rows.Max(row => others.Sum(field => Sum(row, field))))),
        ];
        double Pull(Field field) => penalties.Sum(norm => norm.Weight * Column(norm, field)) / (2 * Neighbourhood.AxisCount(factory.Objective));
        (imagePull, otherPull) = (Pull(blueprint.Image), others.Select(Pull).DefaultIfEmpty(1).Max());
    }

    /// <summary>After <see cref="LoadVoxels"/>: the image's τ.</summary>
    public Block<T> Tau { get; }

    /// <summary>That of the unknowns besides the image.</summary>
    public Block<T> OtherTau => otherTau;

    /// <summary>After <see cref="LoadGroups"/> on a tile whose weights are not even: the least weight in each group.</summary>
    public Field LeastWeight => leastWeight;

    /// <summary>Whether the steps follow the data weights. Those of speckle vary so much that even steps do better.</summary>
    public bool FollowsWeights => model.Data.IsPointwise && !model.Data.Penalty.IsCosine;

    public void Begin(Tile tile, Step step)
    {
        
        DataTerm data = model.Data;
        bool isPointwise = data.IsPointwise && !holdsKnown, accelerates = isPointwise && data.IsSquaredDistance;
        double ofKink = 1 / step.Roughness, ofData = dataPenalty.Stiffness(step.Roughness, sigma);
        double kink = Math.Pow(1 + step.Iteration / Knob.Of(3, 20), Knob.Of(4, 0.5));
        double stiffest = isPointwise ? Knob.Of(7, accelerates ? 1 : 3) * ofData : double.PositiveInfinity;
        double image = hasHalves || (isPointwise && !isHadamard) ? 8 : accelerates || holdsKnown ? 0.8 : data.IsSquaredDistance ? 1.5 : 5;
        free = Math.Max(Math.Min(imagePull * ofKink, stiffest) * Knob.Of(0, image) * kink, Limits<T>.LeastLength);
        bound = isPointwise ? data.StiffnessFactor * ofData + (accelerates ? Knob.Of(1, hasHalves ? 0.05 : 0.45) : 0) * (step.Iteration - 1) / Math.Pow(1 + step.Iteration / Knob.Of(12, data.Penalty.IsCosine ? 100 : 1e9), Knob.Of(13, 0.5)) : 0;
        ofOthers = 1 / Math.Max(Math.Min(otherPull * ofKink, Knob.Of(8, 5) * stiffest) * Knob.Of(2, hasHalves ? 0.2 : accelerates ? 10 : 5) * kink, Limits<T>.LeastLength);
        free += curved * Knob.Of(14, 6) * Math.Min(imagePull, stiffest);
        if (!isHadamard && !data.IsPointwise) free += Knob.Of(16, 0.3) * ofData;
 ofOthers = 1 / (1 / ofOthers + curved * Knob.Of(15, hasHalves && isHadamard ? 12 : 4) * otherPull);
        (free, bound, ofOthers) = (free / step.Size, bound / step.Size, ofOthers * step.Size);
 otherTau.Fill(ofOthers);
        areEven = tile.HasEvenWeights || !FollowsWeights;
        Tau.Fill(1);
        FindTau(Tau, Tau);
        for (int norm = 0; norm < rows.Length; norm++)
            FindSigma(norm, Tau, evenSigmas[norm]);
    }

    [MethodImpl(Jit.Kernel)]
    public void LoadVoxels(Batch<T> batch, Field weight)
    {
        if (areEven)
            return;
        batch.Load(weight, Tau);
        FindTau(Tau, Tau);
    }

    [MethodImpl(Jit.Kernel)]
    public void LoadGroups(Batch<T> batch)
    {
        if (areEven)
            return;
        batch.Load(leastWeight, largestTau);
        FindTau(largestTau, largestTau);
    }

    /// <summary>After <see cref="LoadGroups"/>. </summary>
    [MethodImpl(Jit.Inline)]
    public Block<T> Sigma(int norm)
    {
        if (areEven)
            return evenSigmas[norm];
        FindSigma(norm, largestTau, sigma);
        return sigma;
    }

    [MethodImpl(Jit.Kernel)]
    private void FindTau(Block<T> weight, Block<T> tau)
    {
        (T ofData, T ofTerms) = (bound, free);
        for (int b = 0; b < Block<T>.Bundles; b++)
            tau[b] = holdsKnown ? (1 - weight[b]) / ofTerms : 1 / T.Fma(weight[b], ofData, ofTerms);
    }

    /// <summary>Among voxels that are held, any σ will do.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FindSigma(int norm, Block<T> tau, Block<T> result)
    {
        (T share, T ofImage, T rest) = (rows[norm].Share, rows[norm].OfImage, rows[norm].OfOthers * ofOthers);
        T least = holdsKnown && rows[norm].OfOthers == 0 ? 1 / free : 0;
        for (int b = 0; b < Block<T>.Bundles; b++)
            result[b] = share / T.Fma(T.Max(least, tau[b]), ofImage, rest);
    }
}
