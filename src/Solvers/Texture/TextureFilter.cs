using System.Runtime.CompilerServices;
using Tessera.Solvers.Fitting;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Lanes;
using Wide = Tessera.Solvers.Lanes.Singles256;

namespace Tessera.Solvers.Texture;

/// <summary>
/// Gives tensors back the fine anatomy that total variation has flattened, and estimates their error. The residual,
/// which is the measured tensors less the smooth guide, is texture plus noise. <see cref="WienerCubes"/> takes the
/// texture out of it, once for the tensors' size and once for their anisotropic part. The constants were chosen on
/// simulated rescans of two real brains, and on a phantom of flat pieces.
/// </summary>
/// <param name="Unit">The tissue's diffusivity. In this unit no square leaves the range of floats.</param>
/// <param name="Noise">The noise of a typical tensor.</param>
internal sealed record TextureFilter(double Unit, TensorNoise Noise)
{
    /// <summary>
    /// A residual is scaled down until its deviation is at most this many times the typical one, so that a voxel
    /// without signal does not spoil its cubes.
    /// </summary>
    public const double MostDeviation = 4;

    /// <summary>
    /// Cubes dilute a lesion of a few voxels. So a voxel keeps most of what the filter has left of its residual, if the
    /// square of that is more than this many times what noise would leave. Five coordinates scatter less than one.
    /// </summary>
    private const double LoneSize = 7.75, LoneAnisotropy = 3.5;

    /// <summary>
    /// The guide has errors of its own. They add this share of the noise's variance to the filter's uncertainty.
    /// </summary>
    private const double GuideError = 0.25;

    /// <summary>A voxel without a measurement is off by about this share of the guide's variance around it.</summary>
    private const double HoleError = 0.5;

    /// <summary>
    /// The filter's variance leaves out what the guide has flattened for good. This factor on it makes the mean FA of
    /// white matter right.
    /// </summary>
    private const double LengthFactor = 1.6;

    /// <summary>The squared length grows by at most this share of itself, so a round tensor stays round.</summary>
    private const double MostStretch = 0.2;

    private static readonly TexturePrior OfSize =
        new(Guide: 0.2, Peak: 0.5, PeakThreshold: 1.5, Excess: 0.7, OfMean: 1, Least: 0.01);

    private static readonly TexturePrior OfAnisotropy =
        new(Guide: 0.24, Peak: 0.6, PeakThreshold: 2, Excess: 0.7, OfMean: 0.4, Least: 0.005);

    /// <summary>The floats that filtering holds for each voxel of a box and its margin.</summary>
    public static int NumbersPerVoxel =>
        WienerCubes.PlanesFor(1) + WienerCubes.PlanesFor(TensorBasis.AnisotropicDimensions) + 2;

    /// <summary>The voxels that the result in a box depends on.</summary>
    public static Box Reach(Box box, Int3 grid) => CubePlanes.Around(box).Intersect(Box.Of(grid));

    /// <summary>
    /// Returns the guide's known voxels within a box, with their texture and their <see cref="Channel.Deviations"/>.
    /// </summary>
    /// <param name="box">The voxels to return.</param>
    /// <param name="guide">The smooth tensors in the box's <see cref="Reach"/>.</param>
    /// <param name="measured">The noisy tensors there, with their <see cref="Channel.Deviations"/>.</param>
    public Patch Apply(Box box, Patch guide, Patch measured)
    {
        using Part size = new(box, 0, 1, Noise.OfSize / Unit);
        using Part anisotropy = new(box, 1, TensorBasis.AnisotropicDimensions, Noise.OfAnisotropy / Unit);
        Load(guide, measured, size, anisotropy);
        double[] spectrum = Noise.Spectrum();
        size.Filter(OfSize, spectrum, LoneSize);
        anisotropy.Filter(OfAnisotropy, spectrum, LoneAnisotropy);
        return Collect(box, guide, size, anisotropy);
    }

    private void Load(Patch guide, Patch measured, Part size, Part anisotropy)
    {
        Span<double> smooth = stackalloc double[6], noisy = stackalloc double[6];
        (double[] deviations, int voxel, int inGuide, int inData) = (measured[Channel.Deviations], 0, 0, 0);
        double scale = 1 / Unit;
        foreach (Int3 position in guide.Box)
        {
            bool isMeasured = measured.Kinds[voxel] == VoxelKind.Known;
            if (guide.Kinds[voxel++] == VoxelKind.Known)
            {
                TensorBasis.ToCoordinates(guide.Points.AsSpan(6 * inGuide++), smooth);
                TensorBasis.ToCoordinates(isMeasured ? measured.Points.AsSpan(6 * inData) : smooth, noisy);
                int index = size.Planes.IndexOf(position);
                size.Set(index, smooth, noisy, scale, isMeasured ? deviations[2 * inData] : double.PositiveInfinity);
                anisotropy.Set(
                    index, smooth, noisy, scale, isMeasured ? deviations[2 * inData + 1] : double.PositiveInfinity);
            }

            inData += isMeasured ? 1 : 0;
        }
    }

    private Patch Collect(Box box, Patch guide, Part size, Part anisotropy)
    {
        var kinds = new VoxelKind[box.Volume];
        foreach (Int3 position in box)
            kinds[box.IndexOf(position)] = guide.Kinds[guide.Box.IndexOf(position)];
        (int count, int voxel, int known) = (kinds.AsSpan().Count(VoxelKind.Known), 0, 0);
        (var points, var deviations) = (new double[6 * count], new double[2 * count]);
        Span<double> coordinates = stackalloc double[6];
        foreach (Int3 position in box)
        {
            if (kinds[voxel++] != VoxelKind.Known)
                continue;
            int index = size.Planes.IndexOf(position);
            deviations[2 * known] = size.Get(index, Unit, coordinates);
            deviations[2 * known + 1] = anisotropy.Get(index, Unit, coordinates);
            TensorBasis.ToEntries(coordinates, points.AsSpan(6 * known++));
        }

        return new Patch(box, kinds, points).With(Channel.Deviations, deviations);
    }

    /// <summary>Consecutive coordinates of the tensors that are filtered with the same gains.</summary>
    private sealed unsafe class Part(Box box, int first, int width, double typical) : IDisposable
    {
        /// <summary>The plane of the factor by which each residual was scaled down.</summary>
        private readonly int trust = WienerCubes.PlanesFor(width);

        public CubePlanes Planes { get; } = new(box, WienerCubes.PlanesFor(width) + 1);

        [MethodImpl(Jit.Inline)]
        public void Set(int index, Span<double> smooth, Span<double> noisy, double scale, double deviation)
        {
            double own = deviation * scale, kept = Math.Min(own, MostDeviation * typical);
            double factor = own > kept ? kept / own : 1;
            Planes[WienerCubes.Present][index] = 1;
            Planes[WienerCubes.Variance][index] = factor > 0 ? (float)(kept * kept) : 0;
            Planes[trust][index] = (float)factor;
            for (int i = 0; i < width; i++)
            {
                double residual = factor * (noisy[first + i] - smooth[first + i]);
                Planes[WienerCubes.PlaneOf(i, WienerCubes.Guide)][index] = (float)(smooth[first + i] * scale);
                Planes[WienerCubes.PlaneOf(i, WienerCubes.Residual)][index] = (float)(residual * scale);
            }
        }

        /// <summary>Writes a voxel's coordinates, and returns their deviation.</summary>
        [MethodImpl(Jit.Inline)]
        public double Get(int index, double unit, Span<double> coordinates)
        {
            for (int i = 0; i < width; i++)
                coordinates[first + i] = unit * Planes[WienerCubes.PlaneOf(i, WienerCubes.Guide)][index];
            return unit * MathF.Sqrt(Planes[WienerCubes.Variance][index]);
        }

        /// <summary>Replaces the guide by the result, and the variance of the noise by that of the result.</summary>
        public void Filter(TexturePrior prior, double[] spectrum, double lone)
        {
            new WienerCubes(Planes, width, prior, spectrum).Run();
            for (int index = 0; index < Planes.Length; index += Wide.Count)
            {
                if (Wide.Any(Wide.Less(0, At(WienerCubes.Present, index))))
                    Finish(index, lone, isSize: first == 0);
            }
        }

        public void Dispose() => Planes.Dispose();

        [MethodImpl(Jit.Kernel)]
        private void Finish(int index, double lone, bool isSize)
        {
            Wide perWeight = 1 / At(WienerCubes.Weight, index), noise = At(WienerCubes.Variance, index), left = 0;
            Wide trusted = At(trust, index), perTrust = 1 / Wide.Max(1e-6, trusted), own = noise * perTrust * perTrust;
            Wide spread = Wide.Fma(At(WienerCubes.Spread, index) * perWeight, HoleError, typical * typical);

            // What was scaled away from a noisy voxel's size is weighed against the spread of the anatomy around it.
            // Its anisotropy stays away, because the noise in the floor is far from Gaussian.
            Wide believed = isSize ? spread / (spread + own + 1e-30) & Wide.Less(0, trusted) : 0;
            for (int i = 0; i < width; i++)
            {
                Wide texture = At(WienerCubes.PlaneOf(i, WienerCubes.Texture), index) * perWeight;
                ref Wide residual = ref At(WienerCubes.PlaneOf(i, WienerCubes.Residual), index);
                At(WienerCubes.PlaneOf(i, WienerCubes.Guide), index) += texture + believed * residual * (perTrust - 1);
                residual -= texture;
                left = Wide.Fma(residual, residual, left);
            }

            // The non-negative garrote keeps nothing below its threshold, and nearly all far above it.
            Wide removed = noise * Wide.Max(0.005, 1 - At(WienerCubes.Gain, index) * perWeight);
            Wide kept = Wide.Max(0, 1 - removed * (lone * width) / (left + 1e-30)) & Wide.Less(0, noise);
            Wide variance = Wide.Fma(noise, At(WienerCubes.Uncertainty, index) * perWeight, kept * removed), square = 0;
            for (int i = 0; i < width; i++)
            {
                ref Wide result = ref At(WienerCubes.PlaneOf(i, WienerCubes.Guide), index);
                result = Wide.Fma(At(WienerCubes.PlaneOf(i, WienerCubes.Residual), index), kept, result);
                square = Wide.Fma(result, result, square);
            }

            // The mean of a tensor's posterior is rounder than the tensor, since E|a|² = |E a|² + the variance. So the
            // variance is added to the squared length, except where the noise is as large as the tensors themselves.
            Wide regained = variance * (LengthFactor * width) / Wide.Fma(4 * own, 4 * own, 1);
            Wide stretch = Wide.Sqrt(1 + Wide.Min(MostStretch, regained / (square + 1e-30)));
            for (int i = 0; i < width && !isSize; i++)
                At(WienerCubes.PlaneOf(i, WienerCubes.Guide), index) *= stretch;

            Wide unseen = (1 - trusted) * (1 - trusted) * (1 - believed);
            At(WienerCubes.Variance, index) = Wide.Fma(unseen, spread, Wide.Fma(noise, GuideError, variance));
        }

        [MethodImpl(Jit.Inline)]
        private ref Wide At(int plane, int index) => ref *(Wide*)(Planes[plane] + index);
    }
}
