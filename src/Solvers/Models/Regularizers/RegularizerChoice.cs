namespace Tessera.Solvers.Models;

/// <summary>
/// What a user says about the regulariser, and the register of their names. What is null gets its default.
/// </summary>
internal sealed record RegularizerChoice(string? Name, double Alpha)
{
    private static readonly Setting[] Couplings = [Setting.Diagonals, Setting.Isotropic];
    private static readonly Setting[] OfWavelets = [Setting.Beta, Setting.Wavelet, Setting.Levels, Setting.LevelWeights];

    /// <summary>The first stands for every penalty on first differences.</summary>
    private static readonly (string Name, Setting[] Takes, Func<RegularizerChoice, Regularizer> Create)[] All =
    [
        ("tv", Couplings, c => new FirstOrder(c.Alpha, c.PairPenalty, c.Coupling)),
        ("tv2", [Setting.Isotropic, Setting.Mixed], c => new SecondOrder(c.Alpha, c.Isotropic)),
        ("tv+tv2", [Setting.Beta, Setting.Mixed, .. Couplings], c => new BothOrders(c.Alpha, c.Beta, c.Coupling)),
        ("ic", [Setting.Beta, Setting.Mixed, .. Couplings], c => new InfimalConvolution(c.Alpha, c.Beta, c.Coupling)),
        ("tgv", [Setting.Beta, Setting.Transport, Setting.Isotropic],
            c => new GeneralisedVariation(c.Alpha, c.Beta, c.Transport ?? default, c.Isotropic)),
        ("mumford-shah", [Setting.Beta, Setting.Diagonals, Setting.Exponent], c => new MumfordShah(c.Alpha, c.Beta, c.Exponent)),
        ("potts", [Setting.Diagonals], c => new Potts(c.Alpha)),
        ("wavelet-l1", [.. OfWavelets, Setting.Exponent], c => new WaveletSparsity(c.Alpha, c.Wavelet, CountsDetails: false, c.Beta, c.Exponent)),
        ("wavelet-l0", OfWavelets, c => new WaveletSparsity(c.Alpha, c.Wavelet, CountsDetails: true, c.Beta)),
    ];

    public static string Names =>
        $"tv (default), quadratic, huber, {PenaltySpec.Exponents}, " +
        string.Join(", ", All.Skip(1).Select(entry => entry.Name));

    public static IEnumerable<string> Words => All.Select(entry => entry.Name).Concat(["quadratic", "huber"]);

    public double? Beta { get; init; }

    public HuberShape Huber { get; init; } = HuberShape.Default;

    public bool Diagonals { get; init; }

    public bool Isotropic { get; init; }

    public Transport? Transport { get; init; }

    public WaveletScheme? Scheme { get; init; }

    public int? Levels { get; init; }

    /// <summary>From the finest level on.</summary>
    public double[]? LevelWeights { get; init; }

    public double? Exponent { get; init; }

    public double? Mixed { get; init; }

    private PenaltySpec PairPenalty => PenaltySpec.Named(Name ?? "tv", linear: "tv", quadratic: "quadratic", Huber)
        ?? throw new Refusal.BadValue(Setting.Regularizer, Name!, Names).ToException();

    private Coupling Coupling => Diagonals && Isotropic
        ? throw new Refusal.Clash(Setting.Isotropic, Setting.Diagonals).ToException()
        : Diagonals ? Coupling.Diagonals : Isotropic ? Coupling.Isotropic : Coupling.Axes;

    private Wavelet Wavelet => LevelWeights?.Length is { } count && (count > Wavelet.MostLevels || count != (Levels ?? count))
        ? throw new Refusal.BadValue(Setting.LevelWeights, $"{count} numbers", $"one for each level, and at most {Wavelet.MostLevels}").ToException()
        : new(Scheme ?? WaveletScheme.DeslauriersDubuc, Levels ?? LevelWeights?.Length ?? Wavelet.DefaultLevels, LevelWeights is null
        ? null : new(LevelWeights));

    private int Place => Math.Max(0, Array.FindIndex(All, entry => entry.Name.Equals(Name, StringComparison.OrdinalIgnoreCase)));

    public bool Takes(Setting setting) => All[Place].Takes.Contains(setting);

    /// <summary>Refuses a setting that the regulariser does not have.</summary>
    public Regularizer Create()
    {
        Regularizer regularizer = All[Place].Create(this);
        (Setting Setting, bool IsGiven)[] settings =
        [
            (Setting.Beta, Beta is not null),
            (Setting.Diagonals, Diagonals),
            (Setting.Isotropic, Isotropic),
            (Setting.Transport, Transport is not null),
            (Setting.Wavelet, Scheme is not null),
            (Setting.Levels, Levels is not null),
            (Setting.LevelWeights, LevelWeights is not null), (Setting.Exponent, Exponent is not null), (Setting.Mixed, Mixed is not null),
        ];
        foreach ((Setting idle, _) in settings.Where(entry => entry.IsGiven && !Takes(entry.Setting)))
        {
            string[] takers = [.. All.Where(entry => entry.Takes.Contains(idle)).Select(entry => entry.Name)];
            throw new Refusal.Idle(idle, Setting.Regularizer, regularizer.Name, takers).ToException();
        }

        return regularizer with { Mixed = Mixed };
    }
}
