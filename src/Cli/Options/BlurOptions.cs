using System.CommandLine;
using Tessera.Imaging.Operators;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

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

    /// <summary>The file that it may read.</summary>
    public string? Path(ParseResult parsed) => parsed.GetValue(kernel) ?? parsed.GetValue(matrix);

    /// <summary>Null unless the result has a grid of its own.</summary>
    public int[]? ReadShape(ParseResult parsed)
    {
        if (parsed.Size(shape) is not { } size)
            return null;
        if (parsed.GetValue(matrix) is null || parsed.GetValue(kernel) is not null)
            throw new InputException("--shape goes with --operator FILE, and with no --kernel.");
        if (Array.Find(["--mask", "--fill", "--weights", "--spacing"], name => parsed.GetValue<string>(name) is not null) is { } other)
            throw new InputException(
                $"--shape and {other} do not combine, because input and result have different grids. Make a measurement NaN to leave it out.");
        return parsed.GetValue<string>("--alpha")?.ToLowerInvariant() is null or "auto"
            ? throw new InputException("--shape needs a number for --alpha, because measurements do not show their noise.")
            : [.. Enumerable.Range(0, parsed.GetValue(shape)!.Split('x').Length).Select(axis => size[axis])];
    }

    public ForwardOperator Read(ParseResult parsed, Int3 grid) => (parsed.GetValue(kernel), parsed.GetValue(matrix)) switch
    {
        ({ } text, null) => Kernels.Parse(kernel.Name, text, grid),
        (null, { } path) => MatrixMarket.Read(path, grid),
        _ => throw new InputException("Give either --kernel, such as --kernel gaussian:1, or --operator FILE."),
    };
}
