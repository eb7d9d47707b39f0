using Tessera.Imaging.Arrays;
using Tessera.Imaging.Diffusion;
using Tessera.Imaging.Values;

namespace Tessera.Imaging;

/// <summary>What a look at an input's values has shown. With it, another process opens the input without looking.</summary>
/// <param name="Warnings">For the user.</param>
internal sealed record Findings(string[] Warnings)
{
    /// <summary>Made-up ones, with which a command checks all else before it waits for a node to look.</summary>
    public static Findings Provisional { get; } = new([]) { MaskRuns = [], Fit = new([], default, 1, 1, null) };

    public ValueFindings Values { get; init; }

    /// <summary>The mask of `auto`, as <see cref="Overlay.Runs"/>.</summary>
    public int[]? MaskRuns { get; init; }

    public FitFindings? Fit { get; init; }

    /// <summary>What the weights are divided by.</summary>
    public double WeightUnit { get; init; } = 1;

    /// <summary>The unit of a <see cref="SignalScan"/>.</summary>
    public double SignalUnit { get; init; } = 1;

    /// <summary>Null where the opener should look itself, since no node would.</summary>
    public Findings? For(ArrayFile file) => ReferenceEquals(this, Provisional) && !file.IsReadByBox ? null : this;
}
