using System.CommandLine;
using Tessera.Coordinator.Restoring;
using Tessera.Imaging;
using Tessera.Imaging.Operators;

namespace Tessera.Cli.Options;

internal sealed class BlurOptions : OptionGroup
{
    private readonly Option<string> kernel, matrix, shape;

    public BlurOptions()
        : base(Topic.Model)
    {
        kernel = Add("--kernel", "KERNEL", $"The blur: {Kernels.Forms}.");
        matrix = Add("--operator", "FILE.mtx", "In place of a kernel: a sparse matrix with unit row sums, in Matrix Market format.");
        shape = Add("--shape", "AxBxC", "The grid of the result, if --operator has more or fewer columns than rows.");
    }

    public Deconvolving Read(ParseResult parsed, ImageOptions input) => new(
        input,
        parsed.GetValue(kernel),
        parsed.GetValue(matrix),
        parsed.Size(shape) is { } size ? [.. parsed.GetValue(shape)!.Split('x').Select((_, axis) => size[axis])] : null);
}
