using System.Runtime.CompilerServices;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Derived;

/// <summary>Cells of a phase image around which the wrapped differences add up to a turn, of either sign.</summary>
internal readonly record struct Residues(long Positive, long Negative)
{
    private const int VoxelsPerPiece = 1 << 17;

    public long Total => Positive + Negative;

    public static Residues operator +(Residues a, Residues b) => new(a.Positive + b.Positive, a.Negative + b.Negative);

    public static Tiling Pieces(Int3 grid) => Tiling.OfAbout(grid, VoxelsPerPiece);

    public static Residues Of(IImageSource phases, Box own) =>
        Of(phases.Read(own with { End = Int3.Min(own.End + Int3.One, phases.Size) }), own);

    /// <summary>Of the cells whose first corner lies in a box.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Residues Of(Patch patch, Box own)
    {
        (double[] phase, VoxelKind[] kinds) = (patch.Spread(patch.Points, 1), patch.Kinds);
        double Turns(int from, int to) => kinds[to] == VoxelKind.Known ? Math.Round((phase[from] - phase[to]) / Math.Tau) : double.NaN;
        (long positive, long negative) = (0, 0);
        foreach ((int k, int l) in (ReadOnlySpan<(int, int)>)[(0, 1), (0, 2), (1, 2)])
        {
            (int a, int b) = (patch.Box.Distance(Int3.Unit(k)), patch.Box.Distance(Int3.Unit(l)));
            foreach (Int3 corner in own.Intersect(patch.Box.Shift(-Int3.Unit(k) - Int3.Unit(l))))
            {
                int p = patch.Box.IndexOf(corner);
                double turns = Turns(p, p + a) + Turns(p + a, p + a + b) + Turns(p + a + b, p + b) + Turns(p + b, p);
                (positive, negative) = (positive + (turns > 0 ? 1 : 0), negative + (turns < 0 ? 1 : 0));
            }
        }

        return new Residues(positive, negative);
    }
}
