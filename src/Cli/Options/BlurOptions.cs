using System.CommandLine;
using Tessera.Imaging.Operators;
using Tessera.Solvers;
using Tessera.Solvers.Grids;
using Tessera.Solvers.Models;

namespace Tessera.Cli.Options;

internal sealed class BlurOptions : OptionGroup
{
    private readonly Option<string> kernel, matrix;

    public BlurOptions()
        : base(Topic.Model)
    {
        kernel = Add("--kernel", "KERNEL", $"The blur: {Kernels.Forms}.");
        matrix = Add("--operator", "FILE.mtx", "In place of a kernel: a sparse matrix with unit row sums, in Matrix Market format.");
    }

    /// <summary>The file that it may read.</summary>
    public string? Path(ParseResult parsed) => parsed.GetValue(kernel) ?? parsed.GetValue(matrix);

    public ForwardOperator Read(ParseResult parsed, Int3 grid) => (parsed.GetValue(kernel), parsed.GetValue(matrix)) switch
    {
        ({ } text, null) => Kernels.Parse(kernel.Name, text, grid),
        (null, { } path) => MatrixMarket.Read(path, grid),
        _ => throw new InputException("Give either --kernel, such as --kernel gaussian:1, or --operator FILE."),
    };
}
