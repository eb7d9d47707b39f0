using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Tessera.Solvers.Models;
using Tessera.Solvers.Tiles;

namespace Tessera.Solvers.Algorithms;

/// <summary>
/// The steps of <see cref="TermSweep{T}"/>. As in <see cref="StepSizes{T}"/>, 1/τ is the regulariser's stiffness at the
/// image's roughness plus the data term's. The factors did best on some fifty problems, from weak to strong α.
/// </summary>
internal sealed class TermSteps<T> where T : unmanaged, ILanes<T>
{
    private readonly DataTerm data;
    private readonly StepShares shares;
    private readonly Penalty<T> dataPenalty;
    private readonly Field weight;
    private readonly bool holdsKnown, isCurved, isHadamard;
    private readonly Block<T> largestTau, sigma;
    private readonly Block<T>[] evenSigmas;
    private double free, bound, otherStiffness;
    private bool areEven;

    public TermSteps(StepShares shares, TermFactory<T> factory)
    {
        (this.shares, data, Workspace<T> space) = (shares, factory.Objective.Model.Data, factory.Manifold.Workspace);
        (weight, LeastWeight, dataPenalty) =
            (factory.Graph.Weight, factory.Graph.Declare([1]), data.Penalty.Create(space));
        (holdsKnown, isCurved, isHadamard) = (data.HoldsKnown, factory.Manifold.CurvedDirections > 0, factory.Objective.Manifold.IsHadamard);
        (largestTau, sigma, OtherTau, Tau) = (space.Block(), space.Block(), space.Block(), space.Block());
        evenSigmas = space.Blocks(shares.Norms.Length, 1);
    }

    /// <summary>After <see cref="LoadVoxels"/>: the image's τ.</summary>
    public Block<T> Tau { get; }

    /// <summary>That of the unknowns besides the image.</summary>
    public Block<T> OtherTau { get; }

    /// <summary>The least data weight in each group, where the steps follow weights that are not even.</summary>
    public Field LeastWeight { get; }

    /// <summary>Those of speckle vary so much from pixel to pixel that even steps do better.</summary>
    public bool FollowsWeights => data.IsPointwise && !data.Penalty.IsCosine;

    /// <summary>Whether the data term acts in the primal step.</summary>
    private bool IsDirect => data.IsPointwise && !holdsKnown;

    private bool Accelerates => IsDirect && data.IsSquaredDistance;

    public void Begin(Tile tile, Step step)
    {
        double ofData = dataPenalty.Stiffness(data.Penalty.IsCosine ? Limits<T>.Roundoff : step.Roughness, sigma);

        // The duals grow no larger than the data can pull them, however strong α is.
        double stiffest = IsDirect ? (Accelerates ? 1 : 3) * ofData : double.PositiveInfinity;
        double kink = Math.Sqrt(1 + step.Iteration / 20.0);
        free = ImageStiffness(step.Roughness, kink, stiffest, ofData) / step.Size;
        otherStiffness = OtherStiffness(step.Roughness, kink, stiffest) / step.Size;
        bound = (IsDirect ? data.StiffnessFactor * ofData + Growth(step.Iteration) : 0) / step.Size;

        areEven = tile.HasEvenWeights || !FollowsWeights;
        OtherTau.Fill(1 / otherStiffness);
        Tau.Fill(1);
        FindTau(Tau);
        for (int norm = 0; norm < evenSigmas.Length; norm++)
            FindSigma(norm, Tau, evenSigmas[norm]);
    }

    [MethodImpl(Jit.Inline)]
    public void LoadVoxels(Batch<T> batch)
    {
        if (areEven)
            return;
        batch.Load(weight, Tau);
        FindTau(Tau);
    }

    [MethodImpl(Jit.Inline)]
    public void LoadGroups(Batch<T> batch)
    {
        if (areEven)
            return;
        batch.Load(LeastWeight, largestTau);
        FindTau(largestTau);
    }

    /// <summary>After <see cref="LoadGroups"/>.</summary>
    [MethodImpl(Jit.Inline)]
    public Block<T> Sigma(int norm)
    {
        if (areEven)
            return evenSigmas[norm];
        FindSigma(norm, largestTau, sigma);
        return sigma;
    }

    /// <summary>
    /// Where geodesics close up, the first steps are short, or the noise would wind the smooth start up before the duals
    /// resist. Under curvature the terms bend in proportion to their pull, and a step must not outrun that.
    /// </summary>
    private double ImageStiffness(double roughness, double kink, double stiffest, double ofData)
    {
        double factor = shares.HasHalves || (IsDirect && !isHadamard) ? 8
            : Accelerates || (holdsKnown && isHadamard) ? 0.8
            : holdsKnown ? 3
            : data.IsSquaredDistance && !(isCurved && isHadamard) ? 1.5
            : 6;
        double bend = isCurved ? 6 * Math.Min(shares.ImagePull, stiffest) : 0;

        // A blur's dual pulls even where α is 0.
        double ofBlur = data.IsPointwise ? 0 : (!isHadamard ? 0.3 : isCurved ? 0.1 : 0.003) * ofData;
        return Math.Max(Math.Min(shares.ImagePull / roughness, stiffest) * factor * kink + bend + ofBlur, Limits<T>.LeastLength);
    }

    /// <summary>A slope has little way to go. A half drifts from the image by the height of all its steps.</summary>
    private double OtherStiffness(double roughness, double kink, double stiffest)
    {
        double factor = shares.HasHalves ? 0.2 : Accelerates ? 10 : 5;
        double bend = isCurved ? (shares.HasHalves && isHadamard ? 12 : 4) * shares.OtherPull : 0;
        return Math.Max(Math.Min(shares.OtherPull / roughness, 5 * stiffest) * factor * kink + bend, Limits<T>.LeastLength);
    }

    /// <summary>Chambolle and Pock's acceleration. It levels off for the cosine, which is flat where the data are noise.</summary>
    private double Growth(int iteration) => !Accelerates
        ? 0
        : (shares.HasHalves ? 0.05 : 0.45) * (iteration - 1) / (data.Penalty.IsCosine ? Math.Sqrt(1 + iteration / 200.0) : 1);

    /// <summary>Replaces each weight by its τ.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FindTau(Block<T> tau)
    {
        (T ofData, T ofTerms) = (bound, free);
        for (int b = 0; b < Block<T>.Bundles; b++)
            tau[b] = holdsKnown ? (1 - tau[b]) / ofTerms : 1 / T.Fma(tau[b], ofData, ofTerms);
    }

    /// <summary>Among voxels that are held, any σ will do.</summary>
    [MethodImpl(Jit.Kernel)]
    private void FindSigma(int norm, Block<T> tau, Block<T> result)
    {
        NormShare own = shares.Norms[norm];
        (T share, T ofImage, T rest) = (own.Share, own.OfImage, own.OfOthers / otherStiffness);
        T least = holdsKnown && own.OfOthers == 0 ? 1 / free : 0;
        for (int b = 0; b < Block<T>.Bundles; b++)
            result[b] = share / T.Fma(T.Max(least, tau[b]), ofImage, rest);
    }
}
