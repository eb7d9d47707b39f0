namespace Tessera.Solvers;

/// <summary>What a user can set. Each front end has its own name for it.</summary>
internal enum Setting
{
    Manifold,
    Recipe,
    Data,
    Regularizer,
    Beta,
    Diagonals,
    Isotropic,
    Transport,
    Wavelet,
    Levels,
    LevelWeights,
    Exponent,
    Mixed,
    Solver,
    Precision,
    Decay,
    Relaxation,
    Smoothing,
    Seed,
    HalveEvery,
}

/// <summary>Why some settings cannot be used. The command and the library each put it in their own words.</summary>
internal abstract record Refusal
{
    public RefusalException ToException() => new(this);

    /// <summary>A value is not among those that a setting takes.</summary>
    internal sealed record BadValue(Setting Setting, string Given, string Expected) : Refusal;

    /// <summary>A setting means nothing to what another has chosen. It does to the alternatives.</summary>
    internal sealed record Idle(Setting Setting, Setting Owner, string Chosen, string[] Alternatives) : Refusal;

    /// <summary>Two settings exclude each other.</summary>
    internal sealed record Clash(Setting First, Setting Second) : Refusal;

    /// <summary>What a setting has chosen cannot take the rest. The reason completes a sentence about it.</summary>
    internal sealed record Unfit(Setting Setting, string Chosen, string Reason, string[] Alternatives) : Refusal;
}

internal sealed class RefusalException(Refusal refusal) : Exception(refusal.ToString())
{
    public Refusal Refusal => refusal;
}
