using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Singles256;

namespace Tessera.Solvers.Texture;

/// <summary>
/// The orthonormal cosine transform (DCT-II) of a cube of 4×4×4 voxels in raster order, a cube to a lane.
/// </summary>
internal static unsafe class CosineCube
{
    public const int Edge = 4, Voxels = Edge * Edge * Edge;

    /// <summary>cos(π/8)/√2 and cos(3π/8)/√2.</summary>
    private const double Near = 0.6532814824381883, Far = 0.2705980500730985;

    /// <summary>The value of one frequency's cosine at a place along an edge.</summary>
    public static double Basis(int frequency, int place) => frequency switch
    {
        0 => 0.5,
        2 => place is 0 or 3 ? 0.5 : -0.5,
        1 => (place is 0 or 3 ? Near : Far) * (place < 2 ? 1 : -1),
        _ => (place is 0 or 3 ? Far : Near) * (place % 2 == 0 ? 1 : -1),
    };

    [MethodImpl(Jit.Kernel)]
    public static void Forward(Wide* cube)
    {
        for (nint step = 1; step < Voxels; step *= Edge)
        {
            for (Wide* slab = cube; slab < cube + Voxels; slab += Edge * step)
            {
                for (Wide* v = slab; v < slab + step; v++)
                {
                    Wide outer = v[0] + v[3 * step], inner = v[step] + v[2 * step];
                    Wide outerSlope = v[0] - v[3 * step], innerSlope = v[step] - v[2 * step];
                    v[0] = (outer + inner) * 0.5;
                    v[step] = Wide.Fma(outerSlope, Near, innerSlope * Far);
                    v[2 * step] = (outer - inner) * 0.5;
                    v[3 * step] = Wide.Fma(outerSlope, Far, innerSlope * -Near);
                }
            }
        }
    }

    [MethodImpl(Jit.Kernel)]
    public static void Inverse(Wide* cube)
    {
        for (nint step = 1; step < Voxels; step *= Edge)
        {
            for (Wide* slab = cube; slab < cube + Voxels; slab += Edge * step)
            {
                for (Wide* v = slab; v < slab + step; v++)
                {
                    Wide outer = (v[0] + v[2 * step]) * 0.5, inner = (v[0] - v[2 * step]) * 0.5;
                    Wide outerSlope = Wide.Fma(v[step], Near, v[3 * step] * Far);
                    Wide innerSlope = Wide.Fma(v[step], Far, v[3 * step] * -Near);
                    v[0] = outer + outerSlope;
                    v[step] = inner + innerSlope;
                    v[2 * step] = inner - innerSlope;
                    v[3 * step] = outer - outerSlope;
                }
            }
        }
    }
}
