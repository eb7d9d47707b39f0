using System.Runtime.CompilerServices;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Singles256;

namespace Tessera.Solvers.Texture;

/// <summary>
/// How the energy E of the texture at one frequency of a cube is estimated. All energies are in units of the noise's:
/// E = Guide·g + Peak·max(0, r − PeakThreshold) + Excess·max(0, mean r − 1.1) + Least, where g is the guide's
/// energy and r the residual's. For the cube's mean, OfMean takes the place of the first term.
/// </summary>
internal sealed record TexturePrior(
    double Guide, double Peak, double PeakThreshold, double Excess, double OfMean, double Least);

/// <summary>
/// A Wiener filter in overlapping cubes, for coordinates of the tensors that share their gains. Each cosine coefficient
/// of the residual is multiplied by E/(E + 1). The filtered cubes are averaged, each weighted by the inverse of the
/// noise that it lets through (Dabov and others, Image denoising by sparse 3-D transform-domain collaborative
/// filtering).
/// </summary>
/// <param name="planes">The numbers, in the planes that the constants of this class name.</param>
/// <param name="width">The number of coordinates.</param>
/// <param name="prior">How the texture's energy is estimated.</param>
/// <param name="spectrum">The noise's <see cref="TensorNoise.Spectrum"/>.</param>
internal sealed unsafe class WienerCubes(CubePlanes planes, int width, TexturePrior prior, double[] spectrum)
{
    /// <summary>The inputs: 1 where the guide has a value, and the variance of the residual's noise.</summary>
    public const int Present = 0, Variance = 1;

    /// <summary>
    /// The outputs, which are sums over a voxel's cubes with the weights that add up to Weight. Gain is the mean of the
    /// gains. Uncertainty is the same weighted by the noise's spectrum, which is the share of the noise's variance that
    /// is left as error. Spread is the guide's variance within the cube.
    /// </summary>
    public const int Weight = 2, Gain = 3, Uncertainty = 4, Spread = 5;

    /// <summary>Three planes follow for each coordinate: two inputs, and the weighted sum of the texture.</summary>
    public const int Guide = 0, Residual = 1, Texture = 2;

    private const int FirstOfCoordinates = 6, Voxels = CosineCube.Voxels;

    /// <summary>
    /// A cube that lets no noise through is still not exact, and is weighted as if this share passed.
    /// </summary>
    private const double LeastPassed = 0.05;

    /// <summary>The mean energy of pure noise scatters around 1, and mostly stays below this.</summary>
    private const double ExcessThreshold = 1.1;

    /// <summary>Gains are 1 long before an energy reaches this.</summary>
    private const double MostEnergy = 1e6;

    public static int PlanesFor(int width) => PlaneOf(width, 0);

    [MethodImpl(Jit.Inline)]
    public static int PlaneOf(int coordinate, int part) => FirstOfCoordinates + 3 * coordinate + part;

    public void Run()
    {
        Wide* present = stackalloc Wide[Voxels], cube = stackalloc Wide[Voxels], gains = stackalloc Wide[Voxels];
        Wide* ofGuide = stackalloc Wide[Voxels], ofResidual = stackalloc Wide[Voxels];
        Wide* residuals = stackalloc Wide[width * Voxels], sums = stackalloc Wide[FirstOfCoordinates];
        for (int first = 0; first < planes.Cubes; first += Wide.Count)
        {
            Wide count = Load(Present, first, present);
            if (!Wide.Any(Wide.Less(0, count)))
                continue;

            new Span<Wide>(ofGuide, Voxels).Clear();
            new Span<Wide>(ofResidual, Voxels).Clear();
            for (int i = 0; i < width; i++)
            {
                Center(cube, present, Load(PlaneOf(i, Guide), first, cube) / Wide.Max(count, 1));
                AddEnergies(cube, ofGuide);
                Load(PlaneOf(i, Residual), first, residuals + i * Voxels);
                AddEnergies(residuals + i * Voxels, ofResidual);
            }

            Wide variance = Wide.Max(Load(Variance, first, cube) * (1.0 / Voxels), 1e-18);
            FindGains(ofGuide, ofResidual, variance, count, gains, sums);
            for (int plane = Weight; plane <= Spread; plane++)
            {
                new Span<Wide>(cube, Voxels).Fill(plane == Weight ? 1 : sums[plane]);
                Accumulate(plane, first, cube, sums[Weight]);
            }

            for (int i = 0; i < width; i++)
            {
                Filter(residuals + i * Voxels, gains);
                Accumulate(PlaneOf(i, Texture), first, residuals + i * Voxels, sums[Weight]);
            }
        }
    }

    /// <summary>
    /// Subtracts the guide's mean where it has values, so that the mask's edge is not taken for texture.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private static void Center(Wide* cube, Wide* present, Wide mean)
    {
        for (int i = 0; i < Voxels; i++)
            cube[i] = (cube[i] - mean) * present[i];
    }

    [MethodImpl(Jit.Kernel)]
    private static void AddEnergies(Wide* cube, Wide* energies)
    {
        CosineCube.Forward(cube);
        for (int i = 0; i < Voxels; i++)
            energies[i] = Wide.Fma(cube[i], cube[i], energies[i]);
    }

    [MethodImpl(Jit.Kernel)]
    private static void Filter(Wide* coefficients, Wide* gains)
    {
        for (int i = 0; i < Voxels; i++)
            coefficients[i] *= gains[i];
        CosineCube.Inverse(coefficients);
    }

    /// <summary>Copies consecutive cubes out of a plane, and returns the sum of each.</summary>
    [MethodImpl(Jit.Kernel)]
    private Wide Load(int plane, int first, Wide* cube)
    {
        (Wide sum, int[] corners) = (0, planes.Corners);
        float* start = planes[plane] + first;
        for (int i = 0; i < Voxels; i++)
            sum += cube[i] = Unsafe.ReadUnaligned<Wide>(start + corners[i]);
        return sum;
    }

    /// <summary>
    /// Adds weighted cubes to a plane. Going backwards through the corners, a voxel gets its cubes in their raster
    /// order whether they share a vector or not. So its sum does not depend on the box.
    /// </summary>
    [MethodImpl(Jit.Kernel)]
    private void Accumulate(int plane, int first, Wide* cube, Wide weight)
    {
        int[] corners = planes.Corners;
        float* start = planes[plane] + first;
        for (int i = Voxels - 1; i >= 0; i--)
        {
            float* target = start + corners[i];
            Unsafe.WriteUnaligned(target, Wide.Fma(cube[i], weight, Unsafe.ReadUnaligned<Wide>(target)));
        }
    }

    [MethodImpl(Jit.Kernel)]
    private void FindGains(Wide* ofGuide, Wide* ofResidual, Wide variance, Wide count, Wide* gains, Wide* sums)
    {
        (Wide perNoise, Wide mean, Wide spread) = (1 / (variance * width), 0, 0);
        for (int i = 0; i < Voxels; i++)
        {
            Wide scale = perNoise * (1 / spectrum[i]);
            spread += ofGuide[i];
            ofGuide[i] = Wide.Min(MostEnergy, ofGuide[i] * scale) * prior.Guide;
            mean += ofResidual[i] = Wide.Min(MostEnergy, ofResidual[i] * scale);
        }

        ofGuide[0] = prior.OfMean;
        Wide excess = Wide.Max(0, mean * (1.0 / Voxels) - ExcessThreshold);
        Wide everywhere = Wide.Fma(excess, prior.Excess, prior.Least);
        (Wide gain, Wide left, Wide passed) = (0, 0, 0);
        for (int i = 0; i < Voxels; i++)
        {
            Wide peak = Wide.Max(0, ofResidual[i] - prior.PeakThreshold);
            Wide energy = Wide.Fma(peak, prior.Peak, ofGuide[i] + everywhere);
            gain += gains[i] = energy / (energy + 1);
            left = Wide.Fma(gains[i], spectrum[i], left);
            passed = Wide.Fma(gains[i] * gains[i], spectrum[i], passed);
        }

        // The variance is a mean over the whole cube, and a cube at the mask's edge has fewer voxels to average.
        Wide filled = count * (1.0 / Voxels);
        sums[Weight] = filled * filled / (Wide.Fma(passed, 1.0 / Voxels, LeastPassed) * variance);
        sums[Gain] = gain * (1.0 / Voxels);
        sums[Uncertainty] = left * (1.0 / Voxels);
        sums[Spread] = spread / (Wide.Max(count, 1) * width);
    }
}
