using Tessera.Solvers.Grids;

namespace Tessera.Solvers.Tiles;

/// <summary>The positions p, in the whole image's coordinates, with Weights·p ≡ Residue (mod Modulus).</summary>
internal readonly record struct Colour(Int3 Weights, int Modulus, int Residue)
{
    private const int LargestSearched = 13;

    public static Colour Everywhere => new(Int3.Zero, 1, 0);

    /// <summary>If it is set, only the positions in this box have the colour.</summary>
    public Box? Zone { get; init; }

    public bool Contains(Int3 p) =>
        (Modulus == 1 || Dot(Weights, p) % Modulus == Residue) && Zone?.Contains(p) != false;

    /// <summary>
    /// Few colours for which no two positions of one colour differ by one of the given offsets. Where a periodic axis
    /// ends in the middle of the pattern, its last positions get colours of their own.
    /// </summary>
    public static Colour[] Separating(IReadOnlyCollection<Int3> conflicts, Periodicity periodicity)
    {
        Colour[] colours = Separating(conflicts);
        for (int axis = 0; axis < 3; axis++)
        {
            int length = periodicity.Lengths[axis],
                span = conflicts.Select(offset => Math.Abs(offset[axis])).DefaultIfEmpty().Max();
            if (span == 0 || (long)colours[0].Weights[axis] * length % colours[0].Modulus == 0)
                continue;
            Colour Within(Colour colour, int start, int end)
            {
                Box zone = colour.Zone ?? Box.Of(int.MaxValue * Int3.One);
                return colour with { Zone = new Box(zone.Start.With(axis, start), zone.End.With(axis, end)) };
            }

            bool Occurs(Colour colour) =>
                span > 1 || colour.Weights != colour.Weights[axis] * Int3.Unit(axis)
                    || colour.Contains(colour.Zone!.Value.Start);
            colours =
            [
                .. colours.Select(colour => Within(colour, 0, length - span)),
                .. colours.Select(colour => Within(colour, length - span, length)).Where(Occurs),
            ];
        }

        return colours;
    }

    private static Colour[] Separating(IReadOnlyCollection<Int3> conflicts)
    {
        for (int modulus = 1; modulus <= LargestSearched; modulus++)
        {
            foreach (Int3 weights in Box.Of(modulus * Int3.One))
            {
                if (conflicts.All(offset => Dot(weights, offset) % modulus != 0))
                    return All(weights, modulus);
            }
        }

        // Each place in a box that spans the offsets gets a colour of its own.
        Int3 span = conflicts.Aggregate(Int3.Zero, (most, offset) => Int3.Max(most, Int3.Max(offset, -offset))) + Int3.One;
        return All(new Int3(span.Y * span.Z, span.Z, 1), (int)span.Volume);
    }

    private static Colour[] All(Int3 weights, int modulus) => [.. Enumerable.Range(0, modulus).Select(residue => new Colour(weights, modulus, residue))];

    private static long Dot(Int3 a, Int3 b) => (long)a.X * b.X + (long)a.Y * b.Y + (long)a.Z * b.Z;
}
