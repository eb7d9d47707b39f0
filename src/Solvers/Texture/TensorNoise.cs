namespace Tessera.Solvers.Texture;

/// <summary>The noise of a typical tensor in tissue.</summary>
/// <param name="OfSize">The deviation of its size, as a coordinate of <see cref="Fitting.TensorBasis"/>.</param>
/// <param name="OfAnisotropy">The deviation of each of its other five coordinates.</param>
/// <param name="Correlations">
/// For each axis in turn, the correlation between the noise of voxels that are one and two steps apart.
/// </param>
internal sealed record TensorNoise(double OfSize, double OfAnisotropy, double[] Correlations)
{
    public const int Lags = 2;

    /// <summary>No frequency is taken to have less than this share of the noise along one axis.</summary>
    private const double LeastPower = 0.1;

    /// <summary>Noise that is independent between voxels.</summary>
    public static TensorNoise White(double ofSize, double ofAnisotropy) =>
        new(ofSize, ofAnisotropy, new double[3 * Lags]);

    public double Correlation(int axis, int lag) => lag == 0 ? 1 : lag > Lags ? 0 : Correlations[axis * Lags + lag - 1];

    /// <summary>
    /// The variance of each cosine coefficient of a cube of this noise, over that of a voxel. Along one axis it is
    /// cᵀRc, for the cosine c and the matrix R of correlations.
    /// </summary>
    public double[] Spectrum()
    {
        const int Edge = CosineCube.Edge;
        double Power(int axis, int frequency)
        {
            double power = 0;
            for (int i = 0; i < Edge * Edge; i++)
            {
                power += CosineCube.Basis(frequency, i / Edge) * CosineCube.Basis(frequency, i % Edge)
                    * Correlation(axis, Math.Abs(i / Edge - i % Edge));
            }

            return Math.Max(LeastPower, power);
        }

        double[] along = [.. Enumerable.Range(0, 3 * Edge).Select(i => Power(i / Edge, i % Edge))];
        return
        [
            .. Enumerable.Range(0, CosineCube.Voxels)
                .Select(i => along[i / (Edge * Edge)] * along[Edge + i / Edge % Edge] * along[2 * Edge + i % Edge]),
        ];
    }
}
