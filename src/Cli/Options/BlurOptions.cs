using System.CommandLine;
using Tessera.Imaging.Operators;
using Tessera.Recipes.Jobs;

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

    public InputSpec Read(ParseResult parsed, InputSpec input) => input with
    {
        Kernel = parsed.GetValue(kernel),
        Matrix = parsed.GetValue(matrix),
        Shape = parsed.Size(shape) is { } size
            ? [.. parsed.GetValue(shape)!.Split('x').Select((_, axis) => size[axis])]
            : null,
    };
}
