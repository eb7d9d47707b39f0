namespace Tessera.Solvers.Models;

/// <summary>The kinds of regulariser.</summary>
internal enum Family
{
    /// <summary>A penalty on the distances between neighbours.</summary>
    FirstOrder,
    Tv2,
    TvAndTv2,
    InfimalConvolution,
    Tgv,
    MumfordShah,
    Potts,
    WaveletL1,
    WaveletL0,
}

/// <summary>How total generalised variation compares differences at two voxels.</summary>
internal enum Transport
{
    Schild,
    Pole,
    Parallel,
}

/// <summary>The energy E(u) = Σ_voxels weight·data(d((Au)ᵢ, fᵢ)) + a regulariser, by default α·Σ_edges w·pair(d(uᵢ, uⱼ)).</summary>
internal sealed record Model(double Alpha)
{
    public PenaltySpec Data { get; init; } = PenaltySpec.Quadratic;

    /// <summary>The penalty on first differences.</summary>
    public PenaltySpec Regularizer { get; init; } = PenaltySpec.Linear;

    public Family Family { get; init; }

    /// <summary>The weight of a second term, or null for the default.</summary>
    public double? Beta { get; init; }

    public Transport Transport { get; init; }

    /// <summary>For the wavelet families.</summary>
    public Wavelet? Wavelet { get; init; }

    /// <summary>Whether diagonal neighbours have edges too.</summary>
    public bool Diagonals { get; init; }

    /// <summary>Whether a voxel's differences along all axes share one penalty, as in pair(√Σ(w·d)²).</summary>
    public bool Isotropic { get; init; }

    /// <summary>A, if it is not the identity.</summary>
    public ForwardOperator? Operator { get; init; }

    /// <summary>
    /// √b·g for each weighted image of a scan, as x, y, z. If it is set, the data term is on the signal:
    /// ½·Σₖ (S₀·exp(−bₖ·gₖᵀ·u·gₖ) − Sₖ)², with the <see cref="Grids.Patch.Signals"/> of each voxel.
    /// </summary>
    public NumberList? Gradients { get; init; }

    /// <summary>Whether known voxels stay as they are, in place of a data term.</summary>
    public bool HoldsKnown { get; init; }

    /// <summary>β, or null if the regulariser has one term.</summary>
    public double? SecondWeight => Family switch
    {
        Family.TvAndTv2 => Beta ?? Alpha / 2,
        Family.InfimalConvolution or Family.Tgv => Beta ?? Alpha,
        Family.MumfordShah => Beta ?? 10,
        Family.WaveletL1 or Family.WaveletL0 => Beta ?? 0,
        _ => null,
    };

    /// <summary>Whether every term is a penalty on one distance between the image's voxels or to their data.</summary>
    public bool IsFirstOrderDenoising => Family == Family.FirstOrder && Operator is null;

    /// <summary>Whether it reads voxels at any distance, so that the image cannot be cut into tiles.</summary>
    public bool NeedsWholeImage => Operator is { KernelSize: null } || Wavelet is not null || HasJumps;

    public bool HasJumps => Family is Family.MumfordShah or Family.Potts;

    /// <summary>The distance beyond which two neighbours have a jump between them.</summary>
    public double JumpHeight => Family == Family.MumfordShah ? Math.Sqrt(2 * Alpha / SecondWeight!.Value) : 1e-12;
}
