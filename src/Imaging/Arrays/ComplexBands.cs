using Tessera.Imaging.Storage;
using Tessera.Solvers.Grids;

namespace Tessera.Imaging.Arrays;

/// <summary>
/// Two bands seen as the real and the imaginary part of one number. Their samples are in that order already.
/// </summary>
internal sealed class ComplexBands(ArrayFile bands) : ArrayView(
    bands, bands.Info with
    {
        Shape = bands.Info.Shape[..^1],
        Axes = [.. bands.Info.Axes.Take(bands.Info.Shape.Length - 1)],
        Type = bands.Info.Type with { IsComplex = true },
    })
{
    public override double[] Read(int gridRank, Box box) => Stored.Read(gridRank, box);

    public override ArrayWriter CreateCopy(Destination target, int gridRank) => Stored.CreateCopy(target, gridRank);
}
