using System.Collections.Immutable;

namespace Tessera.Solvers.Tiles;

/// <summary>What stages add up over the image.</summary>
internal enum Quantity
{
    Energy,

    /// <summary>The estimate of the energy above its minimum.</summary>
    Gap,

    /// <summary>The part of the energy between voxels that are held, which no step changes.</summary>
    HeldEnergy,

    /// <summary>The distances between neighbours, and how many of them are not zero.</summary>
    EdgeLength,
    Edges,

    /// <summary>The square roots of the data term's weights, and how many of them are not zero.</summary>
    RootWeight,
    Weighted,

    /// <summary>How far rounding can move the voxels that are free to move, in units of the roundoff.</summary>
    Grain,

    /// <summary>Weighted means whose search gave up.</summary>
    UnsettledMeans,

    /// <summary>Holes that got their first guess in this round.</summary>
    NewlyGuessed,

    /// <summary>Holes that the first guesses have not reached.</summary>
    Unreached,

    /// <summary>The distances from the known voxels' data to their results.</summary>
    Movement,

    /// <summary>The voxels that have a signal and the holes, and the part of the gap that lies with each.</summary>
    Signal,
    Holes,
    GapOfSignal,
    GapOfHoles,
}

/// <summary>The sums of one round, by <see cref="Quantity"/>, over one tile or several.</summary>
internal sealed record Reduction(ImmutableArray<ExactNumber> Sums)
{
    public static int Quantities { get; } = Enum.GetValuesAsUnderlyingType<Quantity>().Length;

    public static Reduction Zero { get; } = new([.. Enumerable.Repeat(ExactNumber.Zero, Quantities)]);

    public double this[Quantity quantity] => Sums[(int)quantity].ToDouble();

    public static Reduction operator +(Reduction a, Reduction b) =>
        ReferenceEquals(a, Zero) ? b
        : ReferenceEquals(b, Zero) ? a
        : new([.. a.Sums.Zip(b.Sums, (x, y) => x + y)]);
}
