using Tessera.Imaging.Arrays;
using Tessera.Imaging.Values;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Texture;

namespace Tessera.Imaging;

/// <summary>What a look at an input's values has shown. With it, another process opens the input without looking.</summary>
/// <param name="Warnings">For the user.</param>
internal sealed record Findings(string[] Warnings)
{
    /// <summary>Opens an input by its headers alone, so that a job can be checked before any node has joined.</summary>
    public static Findings NotLookedAt { get; } = new([])
    {
        Values = new() { HasSizeOfDiffusion = true },
        MaskRuns = [],
        Fit = new([], default, 1, 1, null),
    };

    public ValueFindings Values { get; init; }

    /// <summary>The mask of `auto`, as <see cref="Overlay.Runs"/>.</summary>
    public int[]? MaskRuns { get; init; }

    public FitFindings? Fit { get; init; }

    /// <summary>How many times slower than in life a scan's tissue diffuses. That decides the shells.</summary>
    public double Slowness { get; init; } = 1;

    /// <summary>What the weights are divided by.</summary>
    public double WeightUnit { get; init; } = 1;

    /// <summary>The unit of the signals, if the data term is on them.</summary>
    public double SignalUnit { get; init; } = 1;

    /// <summary>Null where the opener should look itself, since no node would.</summary>
    public Findings? For(ArrayFile file) => ReferenceEquals(this, NotLookedAt) && !file.IsReadByBox ? null : this;
}

/// <summary>What a look at the whole scan says about fitting each voxel.</summary>
/// <param name="Faults">Slices to leave out.</param>
/// <param name="Noise">Of the signals.</param>
/// <param name="Unit">What the signals are divided by, so that they suit floats.</param>
/// <param name="Diffusivity">The tissue's median.</param>
/// <param name="TensorNoise">As <see cref="IRestorable.TensorNoise"/>.</param>
internal sealed record FitFindings(
    SliceFault[] Faults, SignalNoise Noise, double Unit, double Diffusivity, TensorNoise? TensorNoise);

/// <summary>
/// A slice of one image that is darker or brighter than the other images explain, as after a movement.
/// </summary>
/// <param name="Axis">The axis across it.</param>
/// <param name="Slice">Its index along that.</param>
/// <param name="Image">Among those that are fitted.</param>
/// <param name="Excess">The logarithm of the factor on its signal.</param>
internal readonly record struct SliceFault(int Axis, int Slice, int Image, double Excess);
