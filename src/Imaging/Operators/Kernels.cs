using System.Globalization;
using Tessera.Imaging.Arrays;
using Tessera.Imaging.Formats;
using Tessera.Imaging.Storage;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Imaging.Operators;

/// <summary>Convolution kernels, by name or from a file. Widths count voxels, along every axis of the grid that is longer than 1.</summary>
internal static class Kernels
{
    public const string Forms = "gaussian:SIGMA[:WIDTH], box:WIDTH, triangle:WIDTH, or an array file";

    public static Convolution Parse(Setting setting, string text, Int3 grid, FileContext context)
    {
        InputException Bad(string fault) => new($"{setting.Mention(text)} {fault}");
        double Number(string part) => double.TryParse(part, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && value is > 0 and < 1e6
            ? value
            : throw Bad($"has '{part}' where a number above 0 belongs. It takes {Forms}.");
        void Check(Int3 size)
        {
            if (size.X * size.Y * size.Z % 2 == 0)
                throw Bad($"has the size {size}, and so no middle. Make every width odd.");
            if (Int3.Min(size, grid) != size)
                throw Bad($"has the size {size}, which does not fit the grid of {grid}.");
            if (size.Volume > ForwardOperator.MostTaps)
                throw Bad($"has {size.Volume} weights, and at most {ForwardOperator.MostTaps} are taken. Make it narrower.");
        }

        (Int3, double[]) Separable(double width, Func<int, double> profile)
        {
            Int3 size = double.IsInteger(width) ? Int3.One + ((int)width - 1) * grid.UsedAxes() : throw Bad("needs a whole width.");
            Check(size);
            return (size, [.. Enumerable.Range(0, (int)size.Volume).Select(i => Box.Of(size).PositionOf(i) - size / (2 * Int3.One))
                .Select(p => profile(p.X) * profile(p.Y) * profile(p.Z))]);
        }

        (Int3, double[]) Gaussian(double sigma, double? width) =>
            Separable(width ?? 2 * Math.Ceiling(2 * sigma) + 1, x => Math.Exp(-0.5 * x * x / (sigma * sigma)));
        (Int3, double[]) FromFile()
        {
            using ArrayFile file = ArrayFormat.OpenFile(text, context);
            int rank = Math.Max(1, file.Info.Shape.AsSpan().TrimEnd(1).Length);
            Int3 size = rank <= 3 && !file.Info.Type.IsComplex
                ? file.Info.GridSize(rank)
                : throw Bad($"has the shape {file.Info.ShapeText}. Give real weights on up to three axes.");
            Check(size);
            return (size, file.Read(rank, Box.Of(size)));
        }

        (Int3 extent, double[] weights) = text.ToLowerInvariant().Split(':') switch
        {
            ["gaussian", var sigma] => Gaussian(Number(sigma), null),
            ["gaussian", var sigma, var width] => Gaussian(Number(sigma), Number(width)),
            ["box", var width] => Separable(Number(width), _ => 1),
            ["triangle", var width] => Separable(Number(width), x => (Number(width) + 1) / 2 - Math.Abs(x)),
            _ when context.Store.Exists(text) => FromFile(),
            _ => throw Bad($"is neither a file nor a known kernel. It takes {Forms}."),
        };
        double sum = weights.Sum();
        return double.IsFinite(sum) && sum > ForwardOperator.LeastSum * weights.Sum(Math.Abs)
            ? new Convolution(extent, new NumberList([.. weights.Select(weight => weight / sum)]))
            : throw Bad($"has weights that sum to {sum:g3}, and so define no mean. Their sum must be clearly positive.");
    }
}
